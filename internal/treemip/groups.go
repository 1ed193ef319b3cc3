package treemip

import (
	"context"
	"math/bits"
	"slices"
)

// Group stands for the rows that agree in every feature, whatever their labels.
// Every tree gives them one class.
type Group struct {
	Row  int // the first of them
	Ones int // how many features are 1

	// Gain[k] is what predicting k adds to the model's objective, beyond what the
	// worst class earns. It is never negative, and some class has 0. So unless
	// the group is exact, a variable that is bounded from above will do for each
	// class with a gain, and the other classes need none.
	Gain []float64
	// Exact says that a constraint may name the group. It needs variables for all
	// classes, with a sum of 1, lest the solver pretend that it got no class.
	Exact bool

	features string // one bit each
}

// Has reports whether the feature is 1, which sends the group right.
func (g *Group) Has(feature int) bool { return g.features[feature>>3]>>(feature&7)&1 != 0 }

// Needs reports whether the group needs a variable for class.
func (g *Group) Needs(class int) bool { return g.Exact || g.Gain[class] > 0 }

// groupRows merges identical rows, in the order of their first appearance.
func (m *Model) groupRows(ctx context.Context) error {
	p := m.Problem
	width := (m.Features + 7) / 8
	groupBytes := float64(160 + width + 8*m.Classes)
	m.GroupOf = make([]int32, len(p.Labels))
	index := map[string]int32{}
	block := make([]byte, 64*width)
	for i := range p.Labels {
		if i%64 == 0 {
			if err := ctx.Err(); err != nil {
				return err
			}
			m.transpose(block, i/64, width)
		}
		features := block[i%64*width:][:width]
		g, seen := index[string(features)]
		if !seen || m.Use == Paper {
			if err := m.reserveBytes(groupBytes); err != nil {
				return err
			}
			g = m.addGroup(i, features)
			index[m.Groups[g].features] = g
		}
		m.GroupOf[i] = g
	}
	for _, c := range p.Constraints {
		for _, term := range c.Predictions {
			m.Groups[m.GroupOf[term.Row]].Exact = true
		}
	}
	return nil
}

// transpose writes the 64 rows of one word of the columns, width bytes to a row.
func (m *Model) transpose(block []byte, word, width int) {
	clear(block)
	for f := range m.Features {
		for rows := m.Problem.X.Column(f)[word]; rows != 0; rows &= rows - 1 {
			block[bits.TrailingZeros64(rows)*width+f>>3] |= 1 << (f & 7)
		}
	}
}

func (m *Model) addGroup(row int, features []byte) int32 {
	g := Group{
		Row: row, Gain: make([]float64, m.Classes), features: string(features),
		Exact: m.Use == Embedding || m.Problem.Lazy != nil,
	}
	for _, b := range features {
		g.Ones += bits.OnesCount8(b)
	}
	if len(m.Groups) == cap(m.Groups) {
		m.Groups = slices.Grow(m.Groups, len(m.Groups))
	}
	m.Groups = append(m.Groups, g)
	return int32(len(m.Groups) - 1)
}

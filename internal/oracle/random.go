package oracle

import (
	"math/rand/v2"

	"github.com/flowtree/flowtree/dataset"
	"github.com/flowtree/flowtree/tree"
)

// Kinds is a set of kinds of rules.
type Kinds uint

// The kinds of rules that Random can mix into a problem.
const (
	Rewards        Kinds = 1 << iota // whole or real weights, cost matrices, any signs
	MaxSplits                        // most splits
	MinLeaf                          // least rows in a leaf
	ForcedRoot                       // RootFeatures
	Conflicts                        // columns that may not share a path
	MaxColumns                       // most distinct columns
	ColumnBudget                     // ColumnCosts and ColumnBudget
	PredictionRows                   // fairness, recall, precision, caps, arbitrary rows
	SplitRows                        // rows over splits, some with predictions too
	Lazy                             // rows that only Problem.Lazy reveals

	Plain    Kinds = 0
	Additive       = Rewards | MaxSplits | MinLeaf | ForcedRoot | Conflicts
	Coupling       = MaxColumns | ColumnBudget | PredictionRows | SplitRows | Lazy
	All            = Additive | Coupling
)

// Size limits a random problem. The zero value keeps Solve to a few milliseconds.
type Size struct {
	Rows     int // 0 means 24
	Features int // 0 means 6
	Depth    int // 0 means 4
	Trees    int // most trees for Solve to try; 0 means 10,000
}

// Random returns the small, valid problem of a seed. It has some of the given
// kinds of rules, and at least one unless kinds is Plain.
func Random(seed uint64, kinds Kinds) *tree.Problem { return Size{}.Random(seed, kinds) }

// Random is the function Random for problems of up to this size.
func (s Size) Random(seed uint64, kinds Kinds) *tree.Problem {
	g := generator{Rand: rand.New(rand.NewPCG(seed, uint64(kinds)))}
	g.data(s)
	g.Lambda = pick(g.Rand, 0, 0, 0, 0, 0, 0.01, 0.1, 0.1, 0.25, 1.0/3, 0.5, 0.9, 1, g.Float64(), g.Float64()/4)
	chosen := g.choose(kinds)
	if chosen&Rewards != 0 {
		g.rewards()
	}
	g.shapeRules(chosen)
	g.rowRules(chosen)
	return g.Problem
}

// choose returns some of the kinds, and at least one if there is any.
func (g *generator) choose(kinds Kinds) Kinds {
	var chosen Kinds
	share := pick(g.Rand, 0.15, 0.3, 0.5)
	for kinds&All != 0 && chosen == 0 {
		for kind := Rewards; kind <= Lazy; kind <<= 1 {
			if kinds&kind != 0 && g.Float64() < share {
				chosen |= kind
			}
		}
	}
	return chosen
}

type generator struct {
	*rand.Rand
	*tree.Problem
	witness outcome // of a random tree, which most limits are set to admit
}

func pick[T any](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

func (g *generator) oneIn(n int) bool { return g.IntN(n) == 0 }

// upTo returns a number from 1 to n that leans towards n.
func (g *generator) upTo(n int) int { return 1 + max(g.IntN(n), g.IntN(n)) }

func orElse(n, otherwise int) int {
	if n <= 0 {
		return otherwise
	}
	return n
}

// data draws the rows and the depth, and then drops features or levels until
// there are few enough trees.
func (g *generator) data(s Size) {
	rows, features := g.upTo(orElse(s.Rows, 24)), g.upTo(orElse(s.Features, 6))
	p := &tree.Problem{Classes: pick(g.Rand, 2, 2, 2, 2, 2, 2, 3, 3, 3, 4), Depth: g.upTo(orElse(s.Depth, 4))}
	g.Problem = p
	switch g.IntN(40) {
	case 0:
		rows = 1
	case 1:
		features = 0
	case 2:
		p.Classes = 1
	case 3:
		p.Depth = 0
	}
	columns := g.columns(rows, features)
	for {
		p.X = dataset.NewBits(rows, len(columns))
		for f, values := range columns {
			for row, value := range values {
				if value {
					p.X.Set(row, f)
				}
			}
		}
		p.Labels = make([]int, rows)
		if count(p, allRows(p), p.Depth) <= float64(max(orElse(s.Trees, 10000), p.Classes)) {
			break
		}
		if p.Depth > 1 && (p.Depth > len(columns) || g.oneIn(3)) {
			p.Depth--
		} else {
			columns = columns[:len(columns)-1]
		}
	}
	g.label(p.Depth, 0.1, 0.4, 1, 1)
}

// label draws labels that follow a hidden tree, so that deep trees pay, but for
// one of the given shares of the rows.
func (g *generator) label(depth int, noises ...float64) {
	p := g.Problem
	hidden, noise := run(p, g.randomTree(allRows(p), depth)), pick(g.Rand, noises...)
	for row := range p.Labels {
		if p.Labels[row] = hidden.predicted[row]; g.Float64() < noise {
			p.Labels[row] = g.IntN(p.Classes)
		}
	}
}

// columns draws features, among them constant, repeated, complementary and
// nested ones, and makes some rows equal.
func (g *generator) columns(rows, features int) [][]bool {
	columns := make([][]bool, features)
	for f := range columns {
		columns[f] = make([]bool, rows)
		kind, density, other := g.IntN(20), pick(g.Rand, 0.2, 0.5, 0.5, 0.7), columns[g.IntN(max(f, 1))]
		for row := range rows {
			value := g.Float64() < density
			switch {
			case kind == 0:
				value = density > 0.4
			case kind == 1 && f > 0:
				value = other[row]
			case kind == 2 && f > 0:
				value = !other[row]
			case kind <= 5 && f > 0:
				value = value && other[row]
			}
			columns[f][row] = value
		}
	}
	for range g.IntN(1 + rows/4) {
		from, to := g.IntN(rows), g.IntN(rows)
		for _, values := range columns {
			values[to] = values[from]
		}
	}
	return columns
}

// randomTree returns a tree whose leaves all receive one of rows.
func (g *generator) randomTree(rows []int, depth int) *tree.Tree {
	if depth > 0 && !g.oneIn(8) {
		for _, f := range g.Perm(g.X.Features()) {
			if zeros, ones := divide(g.Problem, rows, f); len(zeros) > 0 && len(ones) > 0 {
				return &tree.Tree{Feature: f, Left: g.randomTree(zeros, depth-1), Right: g.randomTree(ones, depth-1)}
			}
		}
	}
	return &tree.Tree{Class: g.IntN(g.Classes)}
}

func (g *generator) rewards() {
	matrix := make([]float64, g.Classes*g.Classes)
	for i := range matrix {
		matrix[i] = float64(g.IntN(6))
	}
	kind := g.IntN(6)
	g.Rewards = make([]float64, len(g.Labels)*g.Classes)
	for row, label := range g.Labels {
		rewards := g.Rewards[row*g.Classes : (row+1)*g.Classes]
		for class := range rewards {
			right := class == label
			switch {
			case kind == 0 && right: // whole weights, some of them 0
				rewards[class] = float64(g.IntN(5))
			case kind == 1 && right: // real weights
				rewards[class] = 3 * g.Float64()
			case kind == 2 && right: // class weights
				rewards[class] = 3 / (1 + matrix[label])
			case kind == 3 && !right: // a cost matrix
				rewards[class] = -matrix[label*g.Classes+class]
			case kind == 4:
				rewards[class] = float64(g.IntN(9) - 4)
			case kind == 5:
				rewards[class] = 2 * g.NormFloat64()
			}
		}
	}
}

func (g *generator) shapeRules(chosen Kinds) {
	features := g.X.Features()
	columns := features
	if chosen&(Conflicts|MaxColumns|ColumnBudget) != 0 && features > 0 && g.oneIn(2) {
		columns = g.upTo(features + 1)
		for range features {
			g.Columns = append(g.Columns, g.IntN(columns))
		}
	}
	if chosen&MaxSplits != 0 {
		g.MaxSplits = 1 + g.IntN(min(1<<g.Depth, 6))
	}
	if chosen&MinLeaf != 0 {
		if g.MinLeaf = 2 + g.IntN(1+len(g.Labels)/5); g.oneIn(20) {
			g.MinLeaf = len(g.Labels) + g.IntN(2)
		}
	}
	if chosen&ForcedRoot != 0 && features > 0 {
		for range 1 + g.IntN(2) {
			g.RootFeatures = append(g.RootFeatures, g.IntN(features))
		}
	}
	if chosen&Conflicts != 0 && columns > 1 {
		for range 1 + g.IntN(3) {
			g.Conflicts = append(g.Conflicts, [2]int(g.Perm(columns)))
		}
	}
	if chosen&MaxColumns != 0 {
		g.MaxColumns = 1 + g.IntN(max(1, min(columns-1, 4)))
	}
	if chosen&ColumnBudget != 0 {
		g.columnBudget(columns)
	}
}

func (g *generator) columnBudget(columns int) {
	unit := pick(g.Rand, 1, 0.1, 1.0/3)
	g.ColumnCosts = make([]float64, columns)
	for c := range g.ColumnCosts {
		g.ColumnCosts[c] = unit * float64(g.IntN(5))
	}
	g.ColumnBudget = unit * float64(g.IntN(8))
}

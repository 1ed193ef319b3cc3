package lp

import (
	"context"
	"math"

	"github.com/flowtree/flowtree/lp/internal/sparse"
)

// A model is wild if its coefficients lie so far apart that no fixed tolerance suits them all. Often only its
// units are to blame, and these are found again as the r, s and t that minimise
//
//	Σ |log|aᵢⱼ| + sⱼ − rᵢ|  +  Σ |log|cⱼ| + sⱼ − t|  +  Σ |log|boundᵢ| − rᵢ|  +  Σ |log|boundⱼ| − sⱼ|.
//
// A change of units only shifts the minimiser, and a sum of absolute values lets a stray number stray.
// Whatever is then claimed of a wild model has to pass the checks of vouch.go.

const (
	// wildSpread is the ratio of the largest coefficient to the smallest beyond which a model is wild.
	wildSpread = 1e7
	// foreignSpread is that beyond which these units are tried before geometric scaling, and not after it.
	foreignSpread = 1e10
	// unitPasses is the most passes of reweighted least squares that the search for units makes.
	unitPasses = 60
	// standIn is the size from which a bound is taken to stand for infinity, and says nothing of units.
	standIn = 1e9
)

// link is one term of the sum above: |size + log[plus] − log[minus]|.
type link struct {
	plus, minus int32
	size        float64
}

// unitLinks numbers the variables, then the rows, then the objective, and last the origin, whose log is 0.
// It returns nil if the context ends.
func unitLinks(ctx context.Context, m *Model) []link {
	n := len(m.Vars)
	objective, origin := n+len(m.Rows), n+len(m.Rows)+1
	links := make([]link, 0, countTerms(m.Rows)+2*n+len(m.Rows))
	add := func(plus, minus int, x float64) {
		if x != 0 {
			links = append(links, link{int32(plus), int32(minus), math.Log2(math.Abs(x))})
		}
	}
	anchor := func(k int, lower, upper float64) {
		var bounds spread
		bounds.add(lower)
		bounds.add(upper)
		if bounds.least < standIn {
			add(origin, k, bounds.least)
		}
	}
	poll := sparse.Poll{Context: ctx}
	for i, row := range m.Rows {
		if poll.Ended(1 + len(row.Terms)) {
			return nil
		}
		for _, t := range row.Terms {
			add(int(t.Var), n+i, t.Coef)
		}
		anchor(n+i, row.Lower, row.Upper)
	}
	for j, v := range m.Vars {
		if poll.Ended(1) {
			return nil
		}
		add(j, objective, v.Objective)
		anchor(j, v.Lower, v.Upper)
	}
	return links
}

// naturalUnits returns a scale for each variable, or nil if the context ends.
func naturalUnits(ctx context.Context, m *Model) []float64 {
	links, n := unitLinks(ctx, m), len(m.Vars)
	origin := n + len(m.Rows) + 1
	logs, pull, weight := make([]float64, origin+1), make([]float64, origin+1), make([]float64, origin+1)
	poll := sparse.Poll{Context: ctx}
	for range unitPasses {
		moved := 0.0
		// Each side moves to its weighted mean while the other stands still.
		for _, side := range [][2]int{{n, origin}, {0, n}} {
			clear(pull)
			clear(weight)
			for _, l := range links {
				if poll.Ended(1) {
					return nil
				}
				miss := l.size + logs[l.plus] - logs[l.minus]
				w := 1 / max(1, math.Abs(miss))
				pull[l.plus], weight[l.plus] = pull[l.plus]-w*miss, weight[l.plus]+w
				pull[l.minus], weight[l.minus] = pull[l.minus]+w*miss, weight[l.minus]+w
			}
			for k := side[0]; k < side[1]; k++ {
				if weight[k] > 0 {
					logs[k] += pull[k] / weight[k]
					moved = max(moved, math.Abs(pull[k]/weight[k]))
				}
			}
		}
		if moved < 0.05 {
			break
		}
	}
	scales := make([]float64, n, origin)
	for j := range scales {
		scales[j] = powerOfTwo(math.Exp2(logs[j]))
	}
	return scales
}

// changeUnits starts again cold under the scaling that the solver does not have, since few models defeat
// both. If the context ends it changes nothing.
func (s *Simplex) changeUnits() {
	m, ctx := s.model(), s.run.ctx
	next := Simplex{n: s.n, constant: s.constant, wild: true, natural: !s.natural}
	if next.natural {
		next.scale = naturalUnits(ctx, m)
	} else {
		floors, _ := survey(ctx, m)
		next.scale = geometricScales(ctx, m, floors)
	}
	if ctx.Err() != nil || !next.loadVariables(ctx, m) || !next.loadRows(ctx, m) {
		return
	}
	next.run, next.solution = s.run, s.solution
	next.run.cutoff *= next.costScale / s.costScale
	*s = next
}

// model returns the problem as it now stands, in the model's units. Scaling by powers of two has lost nothing.
func (s *Simplex) model() *Model {
	m := &Model{Vars: make([]Variable, s.n), Rows: make([]Row, s.height())}
	if s.costScale < 0 {
		m.Sense = Maximize
	}
	for j, v := range s.vars {
		scale := s.scale[j]
		if j < s.n {
			m.Vars[j] = Variable{Lower: v.lower * scale, Upper: v.upper * scale, Objective: s.trueCost[j] / scale / s.costScale}
			continue
		}
		index, value := s.rows.At(int32(j - s.n))
		terms := make([]Term, len(index))
		for p, k := range index {
			terms[p] = Term{Var(k), -value[p] * scale / s.scale[k]}
		}
		m.Rows[j-s.n] = Row{Terms: terms, Lower: v.lower * scale, Upper: v.upper * scale}
	}
	return m
}

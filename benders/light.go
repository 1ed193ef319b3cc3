package benders

import (
	"context"

	"github.com/flowtree/flowtree/bnb"
	"github.com/flowtree/flowtree/internal/treemip"
	"github.com/flowtree/flowtree/lp"
	"github.com/flowtree/flowtree/tree"
)

// light is the master in its single-cut form, for a method whose hooks do the
// bounding. One variable, the total, stands for all of g, and one lazy row for the
// sum of Algorithm 1's cuts, so its size does not depend on the number of rows.
// Rules are enforced by cutting off the trees that break them, one at a time. It
// is exact without any further hook, but slow.
type light struct {
	*treemip.Model
	total    lp.Var
	ruleless tree.Problem // scores a tree without asking the rules
}

// newLight builds the light master. Add hooks to its MIP, and return its Model from
// the build step of [treemip.Run].
func newLight(ctx context.Context, p *tree.Problem, memory int64) (*light, error) {
	base, err := treemip.New(ctx, p, treemip.Light, memory)
	if err != nil {
		return nil, err
	}
	m := &light{Model: base}
	m.ruleless = tree.Problem{X: p.X, Labels: p.Labels, Classes: p.Classes, Depth: p.Depth, Lambda: p.Lambda, Rewards: p.Rewards}
	m.total = m.MIP.AddVar(lp.Variable{Upper: max(m.Scaled(p.Ceiling()), 0), Objective: 1})
	m.MIP.Lazy = append(m.MIP.Lazy, m)
	return m, m.Finish(ctx, m)
}

// AppendPrediction implements [treemip.Formulation]. A light model never calls it.
func (m *light) AppendPrediction(terms []lp.Term, _, _ int, _ float64) []lp.Term { return terms }

// Complete implements [treemip.Formulation].
func (m *light) Complete(t *tree.Tree, values []float64) {
	if score, err := m.ruleless.Score(t); err == nil { // else the point has no tree, and is rejected
		values[m.total] = m.earned(t, score)
	}
}

// earned returns the total of t.
func (m *light) earned(t *tree.Tree, score tree.Score) float64 {
	total := m.Scaled(score.Objective) + m.SplitCost()*float64(t.Splits())
	return min(max(total, 0), m.MIP.Vars[m.total].Upper)
}

// Check implements [bnb.LazyConstraints]. A row gains only if it gets a better class
// k than it has, which the cut of Algorithm 1 for that class bounds:
//
//	total ≤ earned + Σ_i Σ_k max(0, r_ik − r_i,predicted)·(capacity of the cut of i and k)
func (m *light) Check(ctx context.Context, _ *bnb.Node, values []float64) ([]lp.Row, error) {
	t, err := m.Tree(values)
	if err != nil {
		return nil, err
	}
	score, err := m.ruleless.Score(t)
	if err != nil || values[m.total] <= m.earned(t, score) {
		return nil, err
	}
	p := m.Problem
	tests := testsAt(m.Model, values)
	perReward := (1 - p.Lambda) / m.Scale()
	coefs := make([]float64, m.total)
	var source []int
	for row, predicted := range score.Predicted {
		if row%256 == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		source = route(source[:0], p.X, tests, row)
		most := 0.0
		for k := range p.Classes {
			gain := max(p.Reward(row, k)-p.Reward(row, predicted), 0) * perReward
			for _, n := range source {
				coefs[m.W(n, k)] += gain
			}
			most = max(most, gain)
		}
		if most > 0 { // the row gets one class, so a test that diverts it counts once
			cutSplits(p.X, m.Inner+1, row, source, func(n, f int) { coefs[m.B(n, f)] += most })
		}
	}
	terms := lp.Sum(m.total)
	for v, coef := range coefs {
		if coef > 0 {
			terms = append(terms, lp.Var(v).Times(-coef))
		}
	}
	return []lp.Row{lp.AtMost(terms, m.earned(t, score))}, nil
}

package benders

import (
	"context"
	"math"
	"sync/atomic"

	"github.com/flowtree/flowtree/bnb"
	"github.com/flowtree/flowtree/lp"
)

// floor is one side of a row of the model that speaks of predictions:
//
//	Σ c_ik·g_ik + others ≥ least
//
// Its sum over g is a measure, and putting the frontier's bound in the place of
// that sum gives a cut in which g does not occur.
type floor struct {
	others []lp.Term
	least  float64
}

const (
	// mostFloors limits the work at each node. Other rows are left to the cuts (8.2).
	mostFloors = 32
	// floorSlack is the share of a measure's magnitude by which its floor is lowered,
	// to cover the rounding of the frontier's sums.
	floorSlack = 1e-10
	// largestMeasure keeps the sums of a measure within what an LP accepts.
	largestMeasure = 1e15
)

// hooks passes each node to the frontier for the model being solved. Rows may be
// added to the master, or to a clone of it, until the solve begins, so the floors
// are read at the root.
type hooks struct {
	plain  *frontier // has no floors, and so holds for any model
	latest atomic.Pointer[frontier]
}

func (h *hooks) frontier(node *bnb.Node) *frontier {
	if f := h.latest.Load(); f != nil && f.model == node.Model {
		return f
	}
	return h.plain
}

// Bound implements [bnb.Bounder]. It gives no bound, only rows for the node's LP.
func (h *hooks) Bound(ctx context.Context, node *bnb.Node) (bnb.Verdict, error) {
	if node.Depth == 0 {
		f, err := h.plain.withFloors(ctx, node.Model)
		if h.latest.Store(f); err != nil {
			return bnb.Verdict{}, err
		}
	}
	return h.frontier(node).prepare(ctx, node)
}

// Branch implements [bnb.Brancher].
func (h *hooks) Branch(ctx context.Context, node *bnb.Node) ([]bnb.Child, error) {
	return h.frontier(node).branch(ctx, node)
}

// withFloors returns a frontier that also knows the floors of model, or nil if it has none.
func (f *frontier) withFloors(ctx context.Context, model *bnb.Model) (*frontier, error) {
	var measures [][]float64
	var floors []floor
	for i, row := range model.Rows {
		if (i%1024 == 0 || len(row.Terms) > 1024) && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if !f.joinsGroups(row) {
			continue
		}
		for _, side := range [][2]float64{{1, row.Lower}, {-1, row.Upper}} {
			if math.Abs(side[1]) >= lp.Huge || len(floors) == mostFloors {
				continue
			}
			if coefs, floor := f.floor(row, side[0], side[1]); magnitude(coefs) < largestMeasure {
				measures, floors = append(measures, coefs), append(floors, floor)
			}
		}
	}
	if len(floors) == 0 {
		return nil, nil
	}
	known, err := newFrontier(ctx, f.master, measures)
	if err != nil {
		return nil, err
	}
	known.model, known.floors = model, floors
	return known, nil
}

// joinsGroups reports whether row names the g of several groups, all of them exact.
// The master's own rows do not.
func (m *master) joinsGroups(row lp.Row) bool {
	first, several := -1, false
	for _, term := range row.Terms {
		if term.Var == m.total {
			return false
		}
		if j, found := m.place(term.Var); found {
			if first < 0 {
				first = j / m.Classes
			}
			if several = several || j/m.Classes != first; !m.Groups[j/m.Classes].Exact {
				return false
			}
		}
	}
	return several
}

// floor returns sign·(the terms of row) ≥ sign·limit.
func (m *master) floor(row lp.Row, sign, limit float64) (coefs []float64, f floor) {
	coefs = make([]float64, len(m.predicts))
	for _, term := range row.Terms {
		if j, found := m.place(term.Var); found {
			coefs[j] += sign * term.Coef
		} else {
			f.others = append(f.others, term.Var.Times(sign*term.Coef))
		}
	}
	f.least = sign*limit - floorSlack*magnitude(coefs)
	return coefs, f
}

func magnitude(coefs []float64) float64 {
	total := 0.0
	for _, coef := range coefs {
		total += math.Abs(coef)
	}
	return total
}

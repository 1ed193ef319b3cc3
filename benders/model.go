package benders

import (
	"context"
	"fmt"

	"github.com/flowtree/flowtree/bnb"
	"github.com/flowtree/flowtree/internal/treemip"
	"github.com/flowtree/flowtree/lp"
	"github.com/flowtree/flowtree/tree"
)

// Model is the master of a problem, for use inside a larger program. Add
// variables, rows, hooks and objective terms to MIP, solve it with [bnb.Solve],
// and read the tree with [Model.Tree]. Its cuts and its branching keep every tree
// that the problem and your rows allow.
//
// Nodes are numbered from 1, and the children of n are 2n and 2n+1. All variables
// of a node below a leaf are 0. A method that is asked for a variable that the
// model does not have returns -1 in its place, which [bnb.Solve] rejects.
type Model struct {
	// MIP maximises the problem's objective, in the problem's units. Its hooks hold
	// most of its rows, so keep them, and keep the order of its variables. The
	// rewards enter through one variable, named "total", that is only bounded from
	// above: to price predictions in any other way, use [Model.Predicts].
	MIP *bnb.Model

	master *master
}

// Build returns the master of p, which must not change while the model is in use.
// A model that needs more than memory bytes, or [tree.DefaultMemory] if that is 0,
// is refused with [ErrTooLarge]. If ctx ends first, the error is the context's.
func Build(ctx context.Context, p *tree.Problem, memory int64) (*Model, error) {
	m, err := newMaster(ctx, p, treemip.Embedding, memory, 0)
	if err != nil {
		return nil, err
	}
	return &Model{MIP: m.MIP, master: m}, nil
}

// Split returns the binary variable that is 1 if node tests feature.
func (m *Model) Split(node, feature int) lp.Var {
	if m.master == nil || node < 1 || node > m.master.Inner || feature < 0 || feature >= m.master.Features {
		return absent
	}
	return m.master.B(node, feature)
}

// Label returns the binary variable that is 1 if node is a leaf that predicts class.
func (m *Model) Label(node, class int) lp.Var {
	if m.master == nil || node < 1 || node > m.master.Nodes || class < 0 || class >= m.master.Classes {
		return absent
	}
	return m.master.W(node, class)
}

// Predicts returns terms whose sum is coef if the tree predicts class for row,
// and 0 if it does not.
func (m *Model) Predicts(row, class int, coef float64) []lp.Term {
	if m.master == nil || row < 0 || row >= len(m.master.GroupOf) || class < 0 || class >= m.master.Classes {
		return []lp.Term{absent.Times(coef)}
	}
	return m.master.AppendPrediction(nil, int(m.master.GroupOf[row]), class, coef)
}

var errNotBuilt = fmt.Errorf("%w: the model did not come from Build", tree.ErrInvalid)

// Tree returns the tree of a solution.
func (m *Model) Tree(values []float64) (*tree.Tree, error) {
	if m.master == nil {
		return nil, errNotBuilt
	}
	return m.master.Tree(values)
}

// Values returns the point of a tree, for use as a start. The variables that were
// added to MIP are 0 in it.
func (m *Model) Values(t *tree.Tree) ([]float64, error) {
	if m.master == nil {
		return nil, errNotBuilt
	}
	p := m.master.Problem
	if _, err := p.Score(t); err != nil {
		return nil, err
	}
	if t.Depth() > p.Depth {
		return nil, fmt.Errorf("%w: the tree has depth %d, and the model %d", tree.ErrInvalid, t.Depth(), p.Depth)
	}
	return m.master.Values(t), nil
}

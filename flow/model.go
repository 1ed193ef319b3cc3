package flow

import (
	"context"
	"fmt"

	"github.com/flowtree/flowtree/bnb"
	"github.com/flowtree/flowtree/internal/treemip"
	"github.com/flowtree/flowtree/lp"
	"github.com/flowtree/flowtree/tree"
)

// Model is the flow formulation of a problem, for use inside a larger program.
// Add variables, rows and hooks to MIP, solve it with [bnb.Solve], and read the
// tree with [Model.Tree].
//
// Nodes are numbered from 1, and the children of n are 2n and 2n+1. All variables
// of a node below a leaf are 0. A method that is asked for a variable that the
// model does not have returns -1 in its place, which [bnb.Solve] rejects.
type Model struct {
	// MIP maximises the problem's objective, in the problem's units. Its hooks
	// enforce some of the rules, so keep them, and keep the order of its variables.
	MIP *bnb.Model

	net *network
}

// Build returns the model of p, which must not change while the model is in use.
// A model that needs more than memory bytes, or [tree.DefaultMemory] if that is 0,
// is refused with [ErrTooLarge]. If ctx ends first, the error is the context's.
func Build(ctx context.Context, p *tree.Problem, memory int64) (*Model, error) {
	return Options{}.Build(ctx, p, memory)
}

// Build is the function [Build] with options.
func (o Options) Build(ctx context.Context, p *tree.Problem, memory int64) (*Model, error) {
	net, err := newNetwork(ctx, p, treemip.Embedding, memory, o)
	if err != nil {
		return nil, err
	}
	return &Model{MIP: net.MIP, net: net}, nil
}

const noVar lp.Var = -1

// Split returns the binary variable that is 1 if node tests feature.
func (m *Model) Split(node, feature int) lp.Var {
	if m.net == nil || node < 1 || node > m.net.Inner || feature < 0 || feature >= m.net.Features {
		return noVar
	}
	return m.net.B(node, feature)
}

// Label returns the binary variable that is 1 if node is a leaf that predicts class.
func (m *Model) Label(node, class int) lp.Var {
	if m.net == nil || node < 1 || node > m.net.Nodes || class < 0 || class >= m.net.Classes {
		return noVar
	}
	return m.net.W(node, class)
}

// Predicts returns terms whose sum is coef if the tree predicts class for row,
// and 0 if it does not.
func (m *Model) Predicts(row, class int, coef float64) []lp.Term {
	if m.net == nil || row < 0 || row >= len(m.net.GroupOf) || class < 0 || class >= m.net.Classes {
		return []lp.Term{noVar.Times(coef)}
	}
	return m.net.AppendPrediction(nil, int(m.net.GroupOf[row]), class, coef)
}

var errNotBuilt = fmt.Errorf("%w: the model did not come from Build", tree.ErrInvalid)

// Tree returns the tree of a solution.
func (m *Model) Tree(values []float64) (*tree.Tree, error) {
	if m.net == nil {
		return nil, errNotBuilt
	}
	return m.net.Tree(values)
}

// Values returns the point of a tree, for use as a start. The variables that were
// added to MIP are 0 in it.
func (m *Model) Values(t *tree.Tree) ([]float64, error) {
	if m.net == nil {
		return nil, errNotBuilt
	}
	p := m.net.Problem
	if _, err := p.Score(t); err != nil {
		return nil, err
	}
	if t.Depth() > p.Depth {
		return nil, fmt.Errorf("%w: the tree has depth %d, and the model %d", tree.ErrInvalid, t.Depth(), p.Depth)
	}
	return m.net.Values(t), nil
}

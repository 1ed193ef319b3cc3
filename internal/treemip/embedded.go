package treemip

import (
	"fmt"

	"github.com/flowtree/flowtree/lp"
	"github.com/flowtree/flowtree/tree"
)

// Embedded stands behind the public models of packages flow and benders, which
// document its methods. It checks what users pass. The zero value has no variables.
type Embedded struct{ m *Model }

// Embedded returns the users' view of a finished model.
func (m *Model) Embedded() Embedded { return Embedded{m} }

// noVar stands for a variable that the model does not have.
const noVar lp.Var = -1

var errNotBuilt = fmt.Errorf("%w: the model did not come from Build", tree.ErrInvalid)

// Split is [Model.B].
func (e Embedded) Split(node, feature int) lp.Var {
	if e.m == nil || node < 1 || node > e.m.Inner || feature < 0 || feature >= e.m.Features {
		return noVar
	}
	return e.m.B(node, feature)
}

// Label is [Model.W].
func (e Embedded) Label(node, class int) lp.Var {
	if e.m == nil || node < 1 || node > e.m.Nodes || class < 0 || class >= e.m.Classes {
		return noVar
	}
	return e.m.W(node, class)
}

// Predicts is the formulation's AppendPrediction, for a row of the data.
func (e Embedded) Predicts(row, class int, coef float64) []lp.Term {
	if e.m == nil || row < 0 || row >= len(e.m.GroupOf) || class < 0 || class >= e.m.Classes {
		return []lp.Term{noVar.Times(coef)}
	}
	return e.m.formulation.AppendPrediction(nil, int(e.m.GroupOf[row]), class, coef)
}

// Tree is [Model.Tree].
func (e Embedded) Tree(values []float64) (*tree.Tree, error) {
	if e.m == nil {
		return nil, errNotBuilt
	}
	return e.m.Tree(values)
}

// Values is [Model.Values].
func (e Embedded) Values(t *tree.Tree) ([]float64, error) {
	if e.m == nil {
		return nil, errNotBuilt
	}
	p := e.m.Problem
	if _, err := p.Score(t); err != nil {
		return nil, err
	}
	if t.Depth() > p.Depth {
		return nil, fmt.Errorf("%w: the tree has depth %d, and the model %d", tree.ErrInvalid, t.Depth(), p.Depth)
	}
	return e.m.Values(t), nil
}

package flow

import (
	"fmt"

	"github.com/flowtree/flowtree/bnb"
	"github.com/flowtree/flowtree/lp"
	"github.com/flowtree/flowtree/tree"
)

// AddTree puts a fitted tree into m as constraints on a row that m chooses.
// features[f] is a variable of m that is 0 or 1 in every solution: the row's
// feature f. Entries for features that t does not test are not read. The result
// has a binary variable for each of classes, which is 1 if t predicts that class.
//
// The row sends one unit of flow to the leaves. For a node that tests f,
//
//	Σ leaves on the left ≤ 1 − features[f]    Σ leaves on the right ≤ features[f]
//
// The features are free of each other here. Where several test one source column,
// tie them to its value in m, as examples/counterfactual does.
// After an error m is unchanged.
func AddTree(m *bnb.Model, t *tree.Tree, features []lp.Var, classes int) ([]lp.Var, error) {
	if m == nil {
		return nil, fmt.Errorf("%w: the model is nil", tree.ErrInvalid)
	}
	if classes > mostClasses {
		return nil, fmt.Errorf("%w: %d classes: at most %d are allowed", tree.ErrInvalid, classes, mostClasses)
	}
	e := embedding{model: m, features: features, byClass: make([][]lp.Var, max(classes, 0))}
	if err := e.validate(t, 1); err != nil {
		return nil, err
	}
	m.AddRow(lp.Equal(lp.Sum(e.add(t)...), 1))
	predicts := make([]lp.Var, classes)
	for k, leaves := range e.byClass {
		predicts[k] = m.AddBinary("", 0)
		m.AddRow(lp.Equal(append(lp.Sum(leaves...), predicts[k].Times(-1)), 0))
	}
	return predicts, nil
}

// mostClasses keeps a mistaken count from using up the memory.
const mostClasses = 1 << 20

type embedding struct {
	model    *bnb.Model
	features []lp.Var
	byClass  [][]lp.Var // the leaves
}

func (e *embedding) validate(t *tree.Tree, n int) error {
	switch {
	case t == nil:
		return fmt.Errorf("%w: node %d of the tree is nil", tree.ErrInvalid, n)
	case t.IsLeaf() && (t.Class < 0 || t.Class >= len(e.byClass)):
		return fmt.Errorf("%w: node %d predicts class %d of %d", tree.ErrInvalid, n, t.Class, len(e.byClass))
	case t.IsLeaf():
		return nil
	case n >= 1<<tree.MaxDepth:
		return fmt.Errorf("%w: the tree is deeper than %d", tree.ErrInvalid, tree.MaxDepth)
	case t.Feature < 0 || t.Feature >= len(e.features):
		return fmt.Errorf("%w: node %d tests feature %d of %d", tree.ErrInvalid, n, t.Feature, len(e.features))
	}
	x, vars := e.features[t.Feature], e.model.Vars
	if x < 0 || int(x) >= len(vars) || vars[x].Lower < 0 || vars[x].Upper > 1 {
		return fmt.Errorf("%w: feature %d is given as variable %d, which is not one of the model's with bounds within 0 and 1", tree.ErrInvalid, t.Feature, x)
	}
	if err := e.validate(t.Left, 2*n); err != nil {
		return err
	}
	return e.validate(t.Right, 2*n+1)
}

// add writes the rows of t, and returns the flows into its leaves.
func (e *embedding) add(t *tree.Tree) []lp.Var {
	if t.IsLeaf() {
		leaf := e.model.AddVar(lp.Variable{Upper: 1})
		e.byClass[t.Class] = append(e.byClass[t.Class], leaf)
		return []lp.Var{leaf}
	}
	left, right, x := e.add(t.Left), e.add(t.Right), e.features[t.Feature]
	e.model.AddRow(lp.AtMost(append(lp.Sum(left...), x.Times(1)), 1))
	e.model.AddRow(lp.AtMost(append(lp.Sum(right...), x.Times(-1)), 0))
	return append(left, right...)
}

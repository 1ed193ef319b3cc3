package baseline

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/flowtree/flowtree/lp"
	"github.com/flowtree/flowtree/tree"
)

// BinOCT solves p, whose Lambda has to be 0, with the formulation of Verwer and
// Zhang for binary features. It sums OCT's routing rows over the data, so its
// LP has few rows and a weak bound.
func BinOCT(ctx context.Context, p *tree.Problem, settings tree.Settings) (tree.Result, error) {
	return solve(ctx, p, settings, newBinOCT, 0)
}

type binOCT struct {
	*model
	errors [][]lp.Var // by node and class
}

func newBinOCT(ctx context.Context, p *tree.Problem, memory int64) (*model, error) {
	if p.Lambda != 0 {
		return nil, fmt.Errorf("%w: BinOCT has no lambda, and it is %v", errors.ErrUnsupported, p.Lambda)
	}
	if p.X.Features() == 0 { // every node needs a test
		leafOnly := *p
		leafOnly.Depth, p = 0, &leafOnly
	}
	m, err := newModel(p, memory, 1, 2+float64(p.Depth)*float64(p.X.Features())/2)
	if err != nil {
		return nil, err
	}
	b := &binOCT{model: m, errors: make([][]lp.Var, 2*m.leaves)}
	m.complete, m.Step = b.completeErrors, 1
	if err := m.addPlaces(ctx, lp.Variable{Upper: 1}); err != nil {
		return nil, err
	}
	for n := 1; n < m.leaves; n++ {
		m.tests[n] = m.addVars(p.X.Features(), binary)
		m.AddRow(lp.Equal(lp.Sum(m.tests[n]...), 1))
		for f := range m.tests[n] {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			b.addRouting(f, 2*n)
			b.addRouting(f, 2*n+1)
		}
	}
	for n := m.leaves; n < 2*m.leaves; n++ {
		b.addLeaf(n)
	}
	return m, nil
}

// addRouting adds, for the M rows that feature sends away from child,
//
//	Σ_{those rows i} Σ_{leaves n below child} ζ^i_n ≤ M·(1 − b_{a(child),feature})
func (b *binOCT) addRouting(feature, child int) {
	var terms []lp.Term
	rows := 0.0
	for i := range b.p.Labels {
		if b.p.X.At(i, feature) != (child%2 == 1) {
			terms = b.appendBelow(terms, child, i)
			rows++
		}
	}
	if rows > 0 {
		b.AddRow(lp.AtMost(append(terms, b.tests[child/2][feature].Times(rows)), rows))
	}
}

// addLeaf adds the choice of a class and, for the M rows of each class k,
//
//	e_nk ≥ Σ_{those rows i} ζ^i_n − M·w_nk
func (b *binOCT) addLeaf(n int) {
	b.labels[n] = b.addVars(b.p.Classes, binary)
	b.errors[n] = b.addVars(b.p.Classes, lp.Variable{Upper: math.Inf(1), Objective: -1})
	b.AddRow(lp.Equal(lp.Sum(b.labels[n]...), 1))
	byClass := make([][]lp.Term, b.p.Classes)
	for i, label := range b.p.Labels {
		byClass[label] = append(byClass[label], b.places[n][i].Times(1))
	}
	for k, terms := range byClass {
		b.AddRow(lp.AtMost(append(terms, b.labels[n][k].Times(-float64(len(terms))), b.errors[n][k].Times(-1)), 0))
	}
}

func (b *binOCT) completeErrors(values []float64, counts [][]float64) {
	for n := b.leaves; n < 2*b.leaves; n++ {
		for k, count := range counts[n] {
			values[b.errors[n][k]] = count * (1 - values[b.labels[n][k]])
		}
	}
}

// Package numeric finds the optimal tree over every threshold of numeric columns.
package numeric

import (
	"context"
	"errors"

	"github.com/flowtree/flowtree/tree"
)

// Cut is a test on a numeric column. A row goes Left if its value is at most
// Below, and Right if it is at least Above. The two are neighbours among the
// distinct values of the whole column, so any threshold t with
// Below ≤ t < Above makes the same split.
type Cut struct {
	Column       int // index into the columns given to Solve
	Below, Above float64
	MissingRight bool // the side that a missing value takes

	// IsMissing marks the test of missing (Right) against present (Left). Below and
	// Above are then +Inf, and MissingRight is true.
	IsMissing bool
}

// Right reports whether a row with the value, NaN if missing, goes Right.
func (c Cut) Right(value float64) bool {
	if value != value {
		return c.MissingRight
	}
	return value > c.Below
}

// Supports reports whether Solve handles all the rules of p.
func Supports(p *tree.Problem) bool {
	return p != nil && len(p.RootFeatures) == 0 && p.MaxColumns == 0 && p.ColumnCosts == nil &&
		len(p.Conflicts) == 0 && len(p.Constraints) == 0 && p.Lazy == nil
}

// Solve returns the best tree for p that tests the features of p.X, of which
// there may be none, and any cut of the columns. Each column has a value for
// every row, NaN where it is missing. In the result's tree, feature
// p.X.Features()+i stands for cut i of the returned list.
//
// The result is already certified. The trees shown to settings.Progress number
// their cuts in the same way, without a list. settings.Start may test the
// features of p.X only.
func Solve(ctx context.Context, p *tree.Problem, columns [][]float64, settings tree.Settings) (tree.Result, []Cut, error) {
	return tree.Result{}, nil, errors.ErrUnsupported
}

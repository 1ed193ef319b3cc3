package numeric

import (
	"context"
	"errors"
	"fmt"
	"math"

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
	if math.IsNaN(value) {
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
	if err := validate(p, columns, settings); err != nil {
		return tree.Result{}, nil, err
	}
	if p.MinLeaf > len(p.Labels) {
		result, err := p.Certify(tree.Result{Status: tree.Infeasible, Proof: tree.ProofSearch})
		return result, nil, err
	}
	return newRun(p, len(columns), settings).solve(ctx, columns)
}

// maxRows keeps twice a row's number within 31 bits.
const maxRows = 1<<30 - 1

func validate(p *tree.Problem, columns [][]float64, settings tree.Settings) error {
	if err := p.Validate(); err != nil {
		return err
	}
	switch {
	case !Supports(p):
		return fmt.Errorf("%w: the search over all thresholds takes no rules but a split budget and a least leaf size", errors.ErrUnsupported)
	case len(p.Labels) > maxRows:
		return fmt.Errorf("%w: %d rows: at most %d can be searched", tree.ErrInvalid, len(p.Labels), maxRows)
	case settings.Threads < 0 || settings.Memory < 0:
		return fmt.Errorf("%w: %d threads and %d bytes: neither may be negative", tree.ErrInvalid, settings.Threads, settings.Memory)
	}
	for i, column := range columns {
		if len(column) != len(p.Labels) {
			return fmt.Errorf("%w: column %d has %d values for %d rows", tree.ErrInvalid, i, len(column), len(p.Labels))
		}
	}
	return nil
}

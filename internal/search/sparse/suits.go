package sparse

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/flowtree/flowtree/internal/loss"
	"github.com/flowtree/flowtree/internal/run"
	"github.com/flowtree/flowtree/tree"
)

// This file says which jobs the engine can solve, and at which it is the fastest.

// check returns an error that wraps [errors.ErrUnsupported] if the engine cannot solve a job.
func check(job run.Job) error {
	p := job.Problem
	switch {
	case p.Loss == tree.F1 || p.Loss == tree.MCC:
		return fmt.Errorf("%w: the search for sparse trees cannot take the loss %s into account", errors.ErrUnsupported, p.Loss)
	case (p.MaxSplits > 0 || p.SplitCost() == 0) && !hasOneAxis(job):
		return fmt.Errorf("%w: on several columns, the search for sparse trees needs a penalty and no MaxSplits", errors.ErrUnsupported)
	}
	return Rules.Check(job)
}

// hasOneAxis reports whether all tests of a job are thresholds of one column without missing values.
func hasOneAxis(job run.Job) bool {
	x := job.Problem.X
	if len(job.Numeric) > 0 {
		return len(job.Numeric) == 1 && x.Features() == 0 && !slices.ContainsFunc(job.Numeric[0], math.IsNaN)
	}
	if x.Features() > 1 && !contains(x.Column(0), x.Column(1)) && !contains(x.Column(1), x.Column(0)) {
		return false // as for nearly every job, which is spared the rest
	}
	return len(nestedRuns(x)) == 1
}

// Suits reports whether the engine can solve a job in so many bytes, and is likely to be the
// fastest at it.
func Suits(job run.Job, memory int64) bool {
	return isFastestAt(job) && (hasOneAxis(job) || fits(job, memory))
}

// cellBytes is what the root takes for each row and axis: 16 in its table and among the points of
// its pairs, and as much again for the tables of the nodes below it.
const cellBytes = 32

// fits reports whether the tables have room in their half of the memory. The other engines need a
// bit where they take bytes.
func fits(job run.Job, memory int64) bool {
	runs := nestedRuns(job.Problem.X)
	axes := len(runs) + len(job.Numeric)
	for _, column := range job.Numeric {
		if slices.ContainsFunc(column, math.IsNaN) {
			axes++
		}
	}
	left := memory - axisBytes(job, runs)
	return left >= memory/2 && cellBytes*int64(axes)*int64(job.Problem.X.Rows()) <= max(left/2, run.LeastAllowance)
}

func isFastestAt(job run.Job) bool {
	p := job.Problem
	switch {
	case p.Depth < 4 || check(job) != nil:
		return false
	case hasOneAxis(job) && isQuickToSegment(p):
		return true
	case p.MaxSplits > 0 || p.SplitCost() == 0 || p.Depth < leastDepth:
		return false
	case p.Depth == tree.AnyDepth:
		return true
	}
	// The other engines gain most in the last two levels of a tree, so they are faster as long as
	// many paths reach those. A leaf of two classes loses at most half of the stake.
	scale := loss.NewScale(p, 0)
	affordable := scale.Total * scale.PerStep / scale.PerSplit / 2
	if job.Staged && len(job.Numeric) > 0 { // their stages make sure that more depth is never worse
		return affordable <= int64(p.Depth)
	}
	// With few thresholds on each axis there are no intervals to prune. The search of features then
	// stays ahead for longer: by several times on noisy tables at depth 6, and with its data cube by
	// ten times or more where leaves are fitted.
	if len(job.Numeric) == 0 && p.X.Features() <= mostThresholdsPerSpan*len(nestedRuns(p.X)) {
		if loss.FitsLeaves(p) && p.Depth < leastFittedDepth || p.Depth == leastDepth && affordable > mostAtLeastDepth {
			return false
		}
	}
	return affordable <= 1<<p.Depth
}

// These are where the times of the engines cross, on the public tables with penalties from 0.004 to 0.05.
const (
	leastDepth       = 6  // on several axes
	mostAtLeastDepth = 24 // affordable splits, with few thresholds
	leastFittedDepth = 9  // with few thresholds
)

// isQuickToSegment reports whether a segmentation in layers takes at most about a second.
func isQuickToSegment(p *tree.Problem) bool {
	rows := float64(p.X.Rows())
	cells := rows * float64(loss.MostSplits(p))
	if loss.FitsLeaves(p) {
		return cells*rows <= 1<<30
	}
	return cells <= 1<<25
}

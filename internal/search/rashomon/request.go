package rashomon

import (
	"cmp"
	"context"
	"math"

	"github.com/flowtree/flowtree/internal/loss"
	"github.com/flowtree/flowtree/internal/run"
	"github.com/flowtree/flowtree/tree"
)

// This file is the way into the package. It answers a request one [loss.Band] at a time, so that
// a huge reward or an outlier does not hide the differences among the trees that avoid it.

// Rules names the fields of a problem that [List] takes into account.
var Rules = run.Common.With("Loss", "Targets", "Weights", "Exposures", "MaxSplits", "MinLeaf", "RootFeatures",
	"MaxColumns", "ColumnCosts", "ColumnBudget", "Conflicts", "Constraints", "Lazy")

// A Solver returns the best tree of a problem.
type Solver func(*tree.Problem, tree.Settings) (tree.Result, error)

// A Request says which trees to list. Both of its limits hold.
type Request struct {
	Best   tree.Result // the optimum, proved
	Top    int64       // the most trees; 0 for no limit
	Margin float64     // the most by which a tree may fall short of Best; +Inf for no limit

	// Visit is shown each tree, and returns false to stop. It must neither change nor keep the
	// tree, whose leaves may share a node, and have class 0 if the loss fits them. With nil the
	// trees are only counted.
	Visit func(t *tree.Tree, objective float64) bool
}

// An Extent says how far a list got.
type Extent struct {
	Trees       int64   // that were listed or counted; math.MaxInt64 stands for any more too
	Above       float64 // every tree with a greater objective is among them
	Complete    bool    // they are all that were asked for
	OutOfMemory bool
	Tolerance   float64 // the most by which rounding may have put two trees out of order, if it matters
}

// List shows the request's trees to its Visit, best first, and the smaller first among equals.
// The order depends on neither threads nor clock. Running out of time or memory is no error.
// The problem is valid, meets [Rules], and has a loss that is a sum over leaves.
func List(ctx context.Context, p *tree.Problem, request Request, settings tree.Settings, solve Solver) (Extent, error) {
	l := bandLister{request: request, settings: settings, solve: solve, extent: Extent{Above: request.Best.Bound}}
	for band := range loss.Bands(p, request.Best, request.Margin) {
		if err := l.list(ctx, band); err != nil {
			return Extent{}, err
		}
		if !l.extent.Complete || l.extent.Trees == cmp.Or(request.Top, math.MaxInt64) {
			return l.extent, nil
		}
	}
	l.extent.Above = request.Best.Objective - request.Margin
	return l.extent, nil
}

// A bandLister is one call of [List].
type bandLister struct {
	request  Request
	settings tree.Settings
	solve    Solver
	extent   Extent // of the bands so far

	visited   bool
	objective float64 // of the first tree, in the units of the bands
}

// list adds the trees of a band. A search starts from the best tree in any band, so it counts
// those of the earlier bands first, and then passes over as many.
func (l *bandLister) list(ctx context.Context, band loss.Band) error {
	var earlier int64
	if band.From >= 0 {
		counted, err := listBand(ctx, band.Problem, Request{Best: band.Best, Margin: band.From}, l.settings, l.solve)
		if err != nil || !counted.Complete {
			l.extent.Complete, l.extent.OutOfMemory = false, counted.OutOfMemory
			return err
		}
		earlier = counted.Trees
	}
	request := Request{Best: band.Best, Margin: band.To, Visit: l.visitAfter(earlier, band)}
	if l.request.Top > 0 {
		request.Top = addCounts(earlier, l.request.Top-l.extent.Trees)
	}
	found, err := listBand(ctx, band.Problem, request, l.settings, l.solve)
	e := &l.extent
	e.Complete, e.OutOfMemory, e.Above = found.Complete, found.OutOfMemory, min(e.Above, band.Original(found.Above))
	if found.Trees > earlier {
		e.Trees, e.Tolerance = addCounts(e.Trees, found.Trees-earlier), max(e.Tolerance, band.Tolerance(found.Tolerance))
	}
	return err
}

// visitAfter returns the request's Visit for a band, without its first so many trees.
func (l *bandLister) visitAfter(skipped int64, band loss.Band) func(*tree.Tree, float64) bool {
	if l.request.Visit == nil {
		return nil
	}
	return func(t *tree.Tree, objective float64) bool {
		if skipped > 0 {
			skipped--
			return true
		}
		if !l.visited {
			l.visited, l.objective = true, objective
		}
		original, first := band.Original(objective), band.Original(l.objective)
		// Beside huge rewards a float64 may not show that a tree is worse, and it must not pass for tied.
		if objective < l.objective && original >= first {
			original = math.Nextafter(first, math.Inf(-1))
		}
		return l.request.Visit(t, original)
	}
}

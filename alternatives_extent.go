package flowtree

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/flowtree/flowtree/internal/search"
)

// This file says what a set of alternatives ranges over, and how far it is complete.

// Extent says how far a search for alternatives got.
type Extent struct {
	// Trees is the number that were counted, listed, or examined for a short list.
	// math.MaxInt64 stands for any greater number too.
	Trees int64
	// Every tree with an objective greater than Above is among them. It is -Inf if there are
	// no other trees at all.
	Above float64
	// Complete is false if the search ended before it had all that was asked for.
	Complete bool
	// OutOfMemory is true if the reason for that is the memory limit.
	OutOfMemory bool

	tolerance float64 // the most by which rounding may have put two trees out of order
	statement string
}

// String returns a few lines that say which trees these are, what tests and constraints they
// range over, and why the search ended early if it did.
func (e Extent) String() string { return e.statement }

// newExtent puts the end of a search into words. With atTop, it ended at a number of trees.
func (a *Alternatives) newExtent(ctx context.Context, found search.Extent, atTop bool) Extent {
	e, best := Extent{Trees: found.Trees, Above: found.Above, Complete: found.Complete, OutOfMemory: found.OutOfMemory}, a.best.result
	if !best.HasTree() {
		e.statement = best.failure()
		return e
	}
	lines := []string{a.headline(ctx, e, atTop), "among the " + best.scope()}
	if len(best.Constraints) > 0 {
		lines = append(lines, "subject to: "+strings.Join(best.Constraints, "; "))
	}
	lines = append(lines, "trees with a useless split are left out, and trees with the same rules count once")
	e.tolerance = max(found.Tolerance, best.Tolerance)
	if e.tolerance > 0 {
		lines = append(lines, fmt.Sprintf("rounding may have put trees out of order, or hidden the gain of a split, by up to %.3g", e.tolerance))
	}
	e.statement = strings.Join(lines, "\n")
	return e
}

func (a *Alternatives) headline(ctx context.Context, e Extent, atTop bool) string {
	trees, optimum := fmt.Sprintf("%d trees", e.Trees), short(a.best.result.Objective)
	if e.Trees == 1 {
		trees = "1 tree"
	}
	reach := fmt.Sprintf(", from the optimum of %s down; no other tree is above %s", optimum, short(e.Above))
	if e.Above >= a.best.result.Objective {
		reach = "; others may tie with the optimum of " + optimum
	}
	switch {
	case a.optimum.Status != Optimal:
		return "incomplete: stopped before the optimum was proved, so no tree is known to come first"
	case e.Complete && atTop && e.Trees == 1:
		return "complete: the best tree" + reach
	case e.Complete && atTop:
		return "complete: the best " + trees + reach
	case e.Complete && math.IsInf(e.Above, -1):
		return fmt.Sprintf("complete: %s in all, from the optimum of %s down", trees, optimum)
	case e.Complete:
		return fmt.Sprintf("complete: %s within %.7g of the optimum of %s", trees, a.best.result.Objective-e.Above, optimum)
	}
	reason := "stopped"
	switch {
	case e.OutOfMemory:
		reason = "the memory limit was reached"
	case atTop:
		reason = "the search for trees that differ ends"
	case e.Trees == math.MaxInt64:
		reason = "the count overflows"
	case errors.Is(ctx.Err(), context.DeadlineExceeded):
		reason = "the time ran out"
	}
	return "incomplete: " + reason + " after " + trees + reach
}

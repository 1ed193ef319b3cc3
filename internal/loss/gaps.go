package loss

import (
	"math"
	"slices"
	"time"

	"github.com/flowtree/flowtree/tree"
)

// This file keeps a huge outlier among the targets from hiding the other rows. Costs are
// rounded to a share of the loss of a single leaf, which such an outlier makes far greater
// than the loss of a tree that sets it apart.
//
// If a tree costs R, no better one has two rows in a leaf whose targets are so far apart that
// they alone lose more than R. A wider gap in the sorted targets can be narrowed to that
// distance: the trees that cost at most R keep their costs, and all others stay above R.

// Precision is the share of its own cost by which a tree that is called optimal may be beaten,
// under a loss that fits leaves. Where rounding can hide more, the result has a tolerance.
const Precision = 1e-9

// worthNarrowing is the factor by which the range of the targets has to shrink for another search.
const worthNarrowing = 4

// sharpenFitted is [Sharpen] for a loss that fits leaves.
func sharpenFitted(p *tree.Problem, settings tree.Settings, solve Method) (tree.Result, error) {
	var best tree.Result
	began := time.Now()
	settings.Progress = holdFirst(settings.Progress, &best, began, func(r tree.Result) tree.Result { return r })
	best, err := solve(p, settings)
	for err == nil && best.Tolerance > -Precision*best.Objective {
		cost := best.Tolerance - best.Objective
		if p = narrowGaps(p, cost, p.Penalty > 0); p == nil {
			break
		}
		var next tree.Result
		next, err = solve(p, settings)
		// A search that was stopped still beats one that saw next to nothing of the other rows.
		blind := 100*best.Tolerance > cost
		if next.Status != tree.Optimal && !(blind && -next.Objective <= cost) {
			break
		}
		best = withWorkOf(next, best)
	}
	if err != nil {
		return tree.Result{}, err
	}
	if best.Status == tree.Optimal && best.Tolerance <= -Precision*best.Objective {
		best.Bound, best.Tolerance = best.Objective, 0
	}
	best.Elapsed = time.Since(began)
	return best, nil
}

// position places a row on a line, where two rows of weight w at a distance d lose at least w·d²/2.
// For counts that holds of the square roots of their rates.
func position(p *tree.Problem, row int) float64 {
	if p.Loss == tree.Poisson {
		return math.Sqrt(p.Targets[row] / orOne(p.Exposures, row))
	}
	return p.Targets[row]
}

// sortedPositions returns the distinct positions of the rows that have a weight, and the least weight.
func sortedPositions(p *tree.Problem) (positions []float64, lightest float64) {
	lightest = math.Inf(1)
	for row := range p.Targets {
		if weight := orOne(p.Weights, row) * orOne(p.Exposures, row); weight > 0 {
			positions, lightest = append(positions, position(p, row)), min(lightest, weight)
		}
	}
	slices.Sort(positions)
	return slices.Compact(positions), lightest
}

// leastLoss returns a loss that every leaf with two different targets has, or +Inf.
func leastLoss(p *tree.Problem) float64 {
	positions, lightest := sortedPositions(p)
	gap := math.Inf(1)
	for i := 1; i < len(positions); i++ {
		gap = min(gap, positions[i]-positions[i-1])
	}
	return lightest * gap * gap / 2
}

// narrowGaps returns a problem that differs from p only for trees above the cost, or nil if
// that gains little. ranksPureTrees says whether the trees without any loss have to be told apart,
// by their splits or for a list.
func narrowGaps(p *tree.Problem, cost float64, ranksPureTrees bool) *tree.Problem {
	positions, lightest := sortedPositions(p)
	moved := closeUp(positions, 2*math.Sqrt(cost/lightest), p.Loss == tree.Squared, ranksPureTrees)
	if last := len(moved) - 1; last < 1 || !(worthNarrowing*(moved[last]-moved[0]) < positions[last]-positions[0]) {
		return nil
	}
	narrowed := *p
	narrowed.Targets = slices.Clone(p.Targets)
	for row := range p.Targets {
		switch i, found := slices.BinarySearch(positions, position(p, row)); {
		case !found || moved[i] == positions[i]: // a row that is not found weighs nothing
		case p.Loss == tree.Poisson:
			narrowed.Targets[row] = moved[i] * moved[i] * orOne(p.Exposures, row)
		default:
			narrowed.Targets[row] = moved[i]
		}
	}
	return &narrowed
}

// closeUp returns sorted positions with no gap wider than reach. If the loss changes when rows
// shift together, it moves only those at the top that have such a gap on each side.
//
// If all gaps are that wide, a tree within the cost has no loss at all. Unless such trees are
// ranked it is then optimal as it is, and closeUp returns nil.
func closeUp(positions []float64, reach float64, shiftsFreely, ranksPureTrees bool) []float64 {
	top := len(positions) // all gaps below the positions from here on are wide
	for top > 1 && positions[top-1]-positions[top-2] > reach {
		top--
	}
	if top <= 1 && !ranksPureTrees || top == 0 || reach == 0 {
		return nil
	}
	moved, first := slices.Clone(positions), 0 // first opens the run of narrow gaps
	if shiftsFreely {
		top, moved[0] = 1, 0
	}
	for i := top; i < len(positions); i++ {
		if positions[i]-positions[i-1] > reach {
			moved[i], first = moved[i-1]+reach, i
		} else {
			moved[i] = moved[first] + (positions[i] - positions[first])
		}
	}
	return moved
}

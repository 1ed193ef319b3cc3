package coupled

import (
	"math"

	"github.com/flowtree/flowtree/tree"
)

const (
	// A term is on the grid if it is within gridError of it, relative to its size.
	// With at most 1/finestGrid steps in all, a tree is then off the grid by far
	// less than gridSlack steps.
	gridError  = 1e-14
	finestGrid = 1e-9
	gridSlack  = 1e-3
)

// objectiveGrid returns a number of which every tree's objective is a multiple,
// or 0 if there is none but a tiny one. size bounds the objective's magnitude.
func objectiveGrid(p *tree.Problem, size float64) float64 {
	terms := []float64{1 - p.Lambda, p.Lambda}
	if p.Rewards != nil {
		terms = terms[1:]
		for _, r := range p.Rewards {
			if term := math.Abs((1 - p.Lambda) * r); term != 0 && term != terms[len(terms)-1] {
				terms = append(terms, term)
			}
		}
	}
	grid, finest := 0.0, finestGrid*size
	for _, term := range terms {
		if term == 0 || grid > 0 && isMultiple(term, grid) {
			continue
		}
		a, b := term, grid
		for b > finest {
			a, b = b, math.Abs(math.Remainder(a, b))
		}
		// Euclid's steps magnify rounding, so the grid is derived from the term again.
		if grid = term / math.Round(term/a); !(grid > finest && grid <= size) {
			return 0
		}
	}
	for _, term := range terms {
		if term != 0 && !isMultiple(term, grid) {
			return 0
		}
	}
	return grid
}

func isMultiple(x, of float64) bool { return math.Abs(x-of*math.Round(x/of)) <= gridError*x }

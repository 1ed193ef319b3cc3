package cuts

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/flowtree/flowtree/lp"
)

const (
	// A path grows to usualPathRows, and on to maxPathRows while it gives no cut.
	usualPathRows  = 3
	maxPathRows    = 6
	maxTableauRows = 200
)

// fromPaths tries each row of the model, and then adds to it, one at a time, rows that cancel the continuous
// variable which lies furthest from its bounds.
func (g *Generator) fromPaths(ctx context.Context) {
	g.work = 0
	var path []int
	for i := range g.model.Rows {
		if g.work > roundWork || ctx.Err() != nil {
			return
		}
		if g.isLink[i] && g.slack(i) > epsilon {
			continue
		}
		g.sum.clear()
		g.addRow(i, 1)
		path = append(path[:0], i)
		for {
			forward, backward := g.derive(1, false), g.derive(-1, false)
			if (forward || backward) && len(path) >= usualPathRows || len(path) == maxPathRows || g.isLink[i] || g.slack(i) > 0.1 {
				break
			}
			next, weight := g.extend(path)
			if next < 0 {
				break
			}
			g.addRow(next, weight)
			path = append(path, next)
		}
	}
}

func (g *Generator) slack(row int) float64 {
	c := &g.columns[len(g.model.Vars)+row]
	return min(c.value-c.lower, c.upper-c.value)
}

// extend returns the next row of a path with its weight, or -1.
func (g *Generator) extend(path []int) (row int, weight float64) {
	row = -1
	furthest := epsilon
	for _, j := range g.sum.support {
		coef := g.sum.values[j]
		if j >= len(g.entries) || coef == 0 || len(g.entries[j]) == 0 {
			continue
		}
		_, below := g.nearest(j, false)
		_, above := g.nearest(j, true)
		distance := min(below, above, 1e9)
		if distance <= furthest {
			continue
		}
		least := math.Inf(1)
		g.work += len(g.entries[j])
		for _, e := range g.entries[j] {
			w := -coef / e.coef
			loss := max(g.slack(e.row), 0)/math.Abs(e.coef) + 1e-7*float64(len(g.rows[e.row].Terms))
			if loss < least && loss < distance && math.Abs(w) > 1e-4 && math.Abs(w) < 1e4 && !slices.Contains(path, e.row) {
				least, row, weight, furthest = loss, e.row, w, distance
			}
		}
	}
	return row, weight
}

// fromTableau makes Gomory cuts from the rows of the most fractional variables.
func (g *Generator) fromTableau(ctx context.Context, tableau Tableau) {
	n := len(g.model.Vars)
	distance := func(j int) float64 { return math.Abs(g.columns[j].value - math.Round(g.columns[j].value)) }
	var fractional []int
	for j, c := range g.columns[:n] {
		if c.integer && distance(j) > leastFraction {
			fractional = append(fractional, j)
		}
	}
	slices.SortStableFunc(fractional, func(a, b int) int { return cmp.Compare(distance(b), distance(a)) })
	vars, weights := make([]float64, n), make([]float64, len(g.rows))
	g.work = 0
	for _, j := range fractional[:min(len(fractional), maxTableauRows)] {
		if g.work += len(g.columns) / 4; g.work > roundWork || ctx.Err() != nil {
			return
		}
		if tableau.TableauRow(lp.Var(j), vars, weights) != nil {
			continue
		}
		g.sum.clear()
		for i, weight := range weights {
			if math.Abs(weight) > 1e-11 {
				g.addRow(i, -weight)
			}
		}
		g.derive(1, true)
	}
}

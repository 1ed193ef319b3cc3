package oracle

import (
	"math"

	"github.com/flowtree/flowtree/tree"
)

var infinity = math.Inf(1)

// rowRules adds listed and lazy constraints.
func (g *generator) rowRules(chosen Kinds) {
	g.witness = run(g.Problem, g.randomTree(allRows(g.Problem), g.Depth))
	if chosen&PredictionRows != 0 {
		for range pick(g.Rand, 1, 1, 2, 3) {
			g.Constraints = append(g.Constraints, g.predictionRows()...)
		}
	}
	if chosen&SplitRows != 0 {
		for range pick(g.Rand, 1, 1, 2, 3) {
			g.Constraints = append(g.Constraints, g.splitRow())
		}
	}
	if chosen&Lazy == 0 {
		return
	}
	var hidden []tree.Constraint
	for range 1 + g.IntN(4) {
		if g.oneIn(2) {
			hidden = append(hidden, g.splitRow())
		} else {
			hidden = append(hidden, g.predictionRows()...)
		}
	}
	g.Lazy = reveal(*g.Problem, hidden, g.oneIn(2))
}

// Hide returns a copy of p whose constraints only Lazy reveals, one at a time.
func Hide(p *tree.Problem) *tree.Problem {
	hidden := *p
	hidden.Constraints, hidden.Lazy = nil, reveal(*p, p.Constraints, true)
	return &hidden
}

func reveal(data tree.Problem, hidden []tree.Constraint, onlyFirst bool) func(*tree.Tree) []tree.Constraint {
	return func(t *tree.Tree) (broken []tree.Constraint) {
		o := run(&data, t)
		for _, c := range hidden {
			if !o.meets(c) && !(onlyFirst && len(broken) > 0) {
				broken = append(broken, c)
			}
		}
		return broken
	}
}

// over returns the row with the coefficient coef(row) on predicting class.
func (g *generator) over(name string, class int, coef func(row int) float64) tree.Constraint {
	c := tree.Constraint{Name: name, Lower: -infinity, Upper: infinity}
	for row := range g.Labels {
		if x := coef(row); x != 0 {
			c.Predictions = append(c.Predictions, tree.PredictionTerm{Row: row, Class: class, Coef: x})
		}
	}
	return c
}

func indicator(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

func (g *generator) predictionRows() []tree.Constraint {
	class := g.IntN(g.Classes)
	var c tree.Constraint
	switch g.IntN(6) {
	case 0, 1:
		return g.fairness(class)
	case 2:
		c = g.over("recall", class, func(row int) float64 { return indicator(g.Labels[row] == class) })
		c.Lower = math.Ceil(pick(g.Rand, 0.5, 0.8, 0.9, 1) * float64(len(c.Predictions)))
	case 3:
		floor := pick(g.Rand, 0.5, 0.6, 2.0/3, 0.75, 0.9, 1)
		c = g.over("precision", class, func(row int) float64 { return indicator(g.Labels[row] == class) - floor })
		c.Lower = 0
	case 4:
		c = g.over("cap", class, func(int) float64 { return 1 })
		if c.Upper = float64(g.IntN(1 + len(g.Labels)/2)); g.oneIn(3) {
			g.limit(&c)
		}
	default:
		c.Name = "predictions"
		g.predictionTerms(&c)
		g.limit(&c)
	}
	return []tree.Constraint{c}
}

// fairness bounds the gap in the rate of class between each two of some groups,
// in whole numbers or as rates.
func (g *generator) fairness(class int) []tree.Constraint {
	sizes := make([]float64, pick(g.Rand, 2, 2, 2, 3))
	group := make([]int, len(g.Labels))
	onlyClass, whole := g.oneIn(3), g.oneIn(2)
	for row, label := range g.Labels {
		if group[row] = -1; !onlyClass || label == class {
			group[row] = g.IntN(len(sizes))
			sizes[group[row]]++
		}
	}
	limit := pick(g.Rand, 0, 0.05, 0.1, 0.2, 0.25, 1.0/3)
	var rows []tree.Constraint
	for a := range sizes {
		for b := range a {
			if sizes[a] == 0 || sizes[b] == 0 {
				continue
			}
			scale, upper := sizes[a]*sizes[b], limit
			if whole {
				scale, upper = 1, math.Floor(limit*scale)
			}
			c := g.over("fairness", class, func(row int) float64 {
				return (sizes[b]*indicator(group[row] == a) - sizes[a]*indicator(group[row] == b)) / scale
			})
			if c.Upper = upper; g.oneIn(4) {
				value, _ := g.witness.value(c)
				c.Upper = math.Abs(value)
			}
			c.Lower = -c.Upper
			rows = append(rows, c)
		}
	}
	return rows
}

func (g *generator) coefficient(unit float64) float64 { return unit * float64(g.IntN(7)-2) }

func (g *generator) predictionTerms(c *tree.Constraint) {
	unit := pick(g.Rand, 1, 1, 0.1, 1.0/3, 1000)
	for range g.IntN(2 + len(g.Labels)) {
		term := tree.PredictionTerm{Row: g.IntN(len(g.Labels)), Class: g.IntN(g.Classes), Coef: g.coefficient(unit)}
		c.Predictions = append(c.Predictions, term)
	}
}

func (g *generator) splitRow() tree.Constraint {
	c := tree.Constraint{Name: "splits"}
	if features := g.X.Features(); features > 0 {
		unit := pick(g.Rand, 1, 1, 0.1)
		for range 1 + g.IntN(2*features) {
			term := tree.SplitTerm{Feature: g.IntN(features), Coef: g.coefficient(unit)}
			if g.oneIn(2) {
				term.Node = g.IntN(1 << g.IntN(g.Depth+1))
			}
			c.Splits = append(c.Splits, term)
		}
	}
	if g.oneIn(4) {
		g.predictionTerms(&c)
	}
	g.limit(&c)
	return c
}

// limit sets limits that the witness meets exactly, meets with room, or misses.
func (g *generator) limit(c *tree.Constraint) {
	value, size := g.witness.value(*c)
	step := size / float64(max(1, len(c.Predictions)+len(c.Splits)))
	c.Lower = value - pick(g.Rand, 0, 0, 0, 0.5, 1, -0.5, -2)*step
	c.Upper = c.Lower + float64(g.IntN(3))*step
	switch g.IntN(5) {
	case 0, 1:
		c.Upper = infinity
	case 2, 3:
		c.Lower, c.Upper = -infinity, 2*value-c.Lower
	}
}

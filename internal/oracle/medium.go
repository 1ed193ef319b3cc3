package oracle

import (
	"math"
	"math/rand/v2"

	"github.com/flowtree/flowtree/dataset"
	"github.com/flowtree/flowtree/tree"
)

// Shape is the exact size of a medium problem.
type Shape struct{ Rows, Features, Classes, Depth int }

// RandomShape returns a shape of 60 to 2,000 rows, 6 to 150 features, 2 to 30
// classes and depth 2 to 5, for which Recurse takes about so many steps if there
// are no rules. It has fewer rows and features if it has to.
func RandomShape(seed uint64, steps int) Shape {
	random := rand.New(rand.NewPCG(seed, 1))
	between := func(least, most float64) int { return int(least * math.Pow(most/least, random.Float64())) }
	s := Shape{between(60, 2000), between(10, 151), pick(random, 2, 2, 2, 2, 3, 3, 5, 9, 30), pick(random, 2, 3, 3, 4, 4, 5)}
	for s.Features > 6 {
		nodes := 1.0
		for level := range s.Depth - 1 {
			nodes *= 2 * float64(s.Features-level) / float64(level+1)
		}
		if nodes*float64(s.Features*(600+80*s.Classes+(12+s.Classes)*s.Rows>>(s.Depth-1))) <= float64(steps) {
			break
		}
		s.Rows, s.Features = max(s.Rows*9/10, 60), s.Features*9/10
	}
	return s
}

// Medium returns a problem that is large enough for a search's bounds to have
// work to do, and that suits Recurse. It has some of the given kinds of rules but
// Lazy, for which see Hide.
func (s Shape) Medium(seed uint64, kinds Kinds) *tree.Problem {
	g := generator{Rand: rand.New(rand.NewPCG(seed, uint64(kinds)))}
	g.Problem = &tree.Problem{X: dataset.NewBits(s.Rows, s.Features), Labels: make([]int, s.Rows), Classes: s.Classes, Depth: s.Depth}
	g.Lambda = pick(g.Rand, 0, 0, 0, 0, 0.01, 0.1, 0.5, 0.6, 0.9, g.Float64())
	chosen := g.choose(kinds &^ Lazy)
	g.thresholds(chosen&(MaxColumns|ColumnBudget) != 0)
	g.label(s.Depth+1, 0.1, 0.3, 0.6, 1)
	if chosen&Rewards != 0 {
		g.rewards()
	}
	g.mediumRules(chosen)
	if chosen&(PredictionRows|SplitRows) != 0 {
		g.witness = run(g.Problem, g.randomTree(allRows(g.Problem), min(g.Depth, 2)))
	}
	if chosen&SplitRows != 0 {
		g.Constraints = append(g.Constraints, g.wholeSplitRow())
	}
	for i := pick(g.Rand, 1, 1, 2); i > 0 && chosen&PredictionRows != 0; i-- {
		g.Constraints = append(g.Constraints, g.wholePredictionRow())
	}
	return g.Problem
}

// thresholds fills in features that are tests on columns of small numbers. Some
// columns resemble the one before, and some rows repeat.
func (g *generator) thresholds(fewColumns bool) {
	rows, features := len(g.Labels), g.X.Features()
	width := pick(g.Rand, 1, 1, 2, 4, 9)
	if fewColumns {
		width = max(width, (features+15)/16)
	}
	distinct := pick(g.Rand, rows, rows, rows, 1+rows/2, 2+rows/20)
	source, values := make([]int, rows), make([]int, distinct)
	for row := range source {
		if source[row] = row; row >= distinct {
			source[row] = g.IntN(distinct)
		}
	}
	for f := range features {
		if f%width == 0 {
			fresh := pick(g.Rand, 1, 1, 1, 0.3, 0.05, 0)
			for i := range values {
				if f == 0 || g.Float64() < fresh {
					values[i] = g.IntN(12)
				}
			}
		}
		g.Columns = append(g.Columns, f/width)
		threshold, flip, equality := 1+g.IntN(11), g.oneIn(4), g.oneIn(8)
		for row, i := range source {
			if (values[i] == threshold || !equality && values[i] > threshold) != flip {
				g.X.Set(row, f)
			}
		}
	}
}

func (g *generator) mediumRules(chosen Kinds) {
	columns := 1 + g.Columns[len(g.Columns)-1]
	if chosen&MaxSplits != 0 {
		g.MaxSplits = 2 + g.IntN(min(1<<g.Depth-2, 12))
	}
	if chosen&MinLeaf != 0 {
		g.MinLeaf = 2 + g.IntN(1+len(g.Labels)>>g.Depth)
	}
	for i := 1 + g.IntN(5); i > 0 && chosen&ForcedRoot != 0; i-- {
		g.RootFeatures = append(g.RootFeatures, g.IntN(g.X.Features()))
	}
	for i := 1 + g.IntN(columns); i > 0 && chosen&Conflicts != 0 && columns > 1; i-- {
		g.Conflicts = append(g.Conflicts, [2]int(g.Perm(columns)))
	}
	if chosen&MaxColumns != 0 {
		g.MaxColumns = 1 + g.IntN(4)
	}
	if chosen&ColumnBudget != 0 {
		g.columnBudget(columns)
	}
}

// wholePredictionRow counts some rows that get a class, or compares two groups.
// In a deep tree it has few terms, and so few values.
func (g *generator) wholePredictionRow() tree.Constraint {
	class, kind := g.IntN(g.Classes), g.IntN(3)
	share := pick(g.Rand, 6, 12, 30, 2000.0/float64(g.Depth*g.Depth*g.Depth)) / float64(len(g.Labels))
	c := g.over("predictions", class, func(row int) float64 {
		sign := 2*indicator(g.Labels[row] == class) - 1
		return indicator(g.Float64() < share) * []float64{1, sign, sign * float64(g.IntN(5)-1)}[kind]
	})
	g.wholeLimits(&c)
	return c
}

func (g *generator) wholeSplitRow() tree.Constraint {
	c := tree.Constraint{Name: "splits"}
	anywhere := g.oneIn(2)
	for range 1 + g.IntN(2*g.X.Features()) {
		term := tree.SplitTerm{Feature: g.IntN(g.X.Features()), Coef: float64(g.IntN(4) - 1)}
		if !anywhere {
			term.Node = g.IntN(1 << g.IntN(g.Depth+1))
		}
		c.Splits = append(c.Splits, term)
	}
	g.wholeLimits(&c)
	return c
}

func (g *generator) wholeLimits(c *tree.Constraint) {
	g.limit(c)
	c.Lower, c.Upper = math.Floor(c.Lower), math.Ceil(c.Upper)
}

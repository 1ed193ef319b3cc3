package cuts

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/flowtree/flowtree/lp"
)

const (
	// epsilon is the distance within which a value counts as being at a bound or a whole number.
	epsilon = 1e-6
	// leastEfficacy is the distance by which a cut has to miss the point.
	leastEfficacy = 1e-4
	// maxCosine is how nearly parallel two cuts of one round may be.
	maxCosine = 0.9
	maxCuts   = 200
	// roundWork is the number of terms that each source of multipliers may visit in a round.
	roundWork = 3_000_000
)

// Tableau is a solver that can give a row of its simplex tableau, as [lp.Simplex] does.
type Tableau interface {
	TableauRow(v lp.Var, vars, rows []float64) error
}

// Point is a solved LP.
type Point struct {
	// Rows are the model's rows followed by any cuts, with absent bounds infinite.
	Rows []lp.Row
	// Lower and Upper are the box within which the cuts have to be valid.
	Lower, Upper []float64
	Values       []float64
	Tableau      Tableau // optional
}

// column is a variable of the model or, numbered after those, the activity of a row.
type column struct {
	lower, upper, value float64
	integer             bool
}

// link is a variable bound: the continuous variable that it belongs to is at most, or at least,
// slope·x[switched] + offset.
type link struct {
	switched      int
	slope, offset float64
	upper         bool
}

type entry struct {
	row  int
	coef float64
}

// Generator finds cuts for one model. It owns its buffers, and is not safe for concurrent use.
type Generator struct {
	model   *lp.Model
	links   [][]link  // by continuous variable
	entries [][]entry // by continuous variable: its rows, but for links
	isLink  []bool    // by row

	rows    []lp.Row
	columns []column
	work    int

	sum, integers, result vector
	knapsack              knapsack
	found                 []scored
}

type scored struct {
	lp.Row
	efficacy, norm float64
}

// New returns a generator for a model whose rows have no variable twice.
func New(ctx context.Context, m *lp.Model) *Generator {
	n := len(m.Vars)
	g := &Generator{model: m, links: make([][]link, n), entries: make([][]entry, n), isLink: make([]bool, len(m.Rows))}
	for i, r := range m.Rows {
		if i%256 == 0 && ctx.Err() != nil {
			break
		}
		if g.isLink[i] = g.addLinks(r); g.isLink[i] {
			continue
		}
		for _, t := range r.Terms {
			if !m.Vars[t.Var].Integer {
				g.entries[t.Var] = append(g.entries[t.Var], entry{i, t.Coef})
			}
		}
	}
	return g
}

func (g *Generator) addLinks(r lp.Row) bool {
	if len(r.Terms) != 2 {
		return false
	}
	flow, switched := r.Terms[0], r.Terms[1]
	if g.model.Vars[flow.Var].Integer {
		flow, switched = switched, flow
	}
	if g.model.Vars[flow.Var].Integer || !g.model.Vars[switched.Var].Integer {
		return false
	}
	for k, side := range [2]float64{r.Lower, r.Upper} {
		if !math.IsInf(side, 0) {
			g.links[flow.Var] = append(g.links[flow.Var],
				link{int(switched.Var), -switched.Coef / flow.Coef, side / flow.Coef, (k == 1) == (flow.Coef > 0)})
		}
	}
	return true
}

// Separate returns cuts that the point violates, the deepest first, no two of them nearly parallel.
func (g *Generator) Separate(ctx context.Context, p Point) []lp.Row {
	if !g.load(ctx, p) {
		return nil
	}
	g.found = g.found[:0]
	g.fromPaths(ctx)
	if p.Tableau != nil {
		g.fromTableau(ctx, p.Tableau)
	}
	return g.choose(ctx)
}

func (g *Generator) load(ctx context.Context, p Point) bool {
	g.rows, g.columns = p.Rows, slices.Grow(g.columns[:0], len(p.Values)+len(p.Rows))
	for j, x := range p.Values {
		g.columns = append(g.columns, column{p.Lower[j], p.Upper[j], x, g.model.Vars[j].Integer})
	}
	for i, r := range p.Rows {
		if i%256 == 0 && ctx.Err() != nil {
			return false
		}
		c := column{r.Lower, r.Upper, r.Activity(p.Values), true}
		for _, t := range r.Terms {
			c.integer = c.integer && g.columns[t.Var].integer && t.Coef == math.Floor(t.Coef)
		}
		if c.integer {
			c.lower, c.upper = math.Ceil(c.lower-epsilon), math.Floor(c.upper+epsilon)
		}
		g.columns = append(g.columns, c)
	}
	g.sum.resize(len(g.columns))
	g.integers.resize(len(g.columns))
	g.result.resize(len(p.Values))
	return true
}

// addRow adds weight·(Σ terms − activity), which is 0, to the sum.
func (g *Generator) addRow(i int, weight float64) {
	for _, t := range g.rows[i].Terms {
		g.sum.add(int(t.Var), weight*t.Coef)
	}
	g.sum.add(len(g.model.Vars)+i, -weight)
	g.work += len(g.rows[i].Terms)
}

// choose picks from the cuts found, greedily.
func (g *Generator) choose(ctx context.Context) []lp.Row {
	merit := func(c scored) float64 { return c.efficacy / (1 + float64(len(c.Terms))/100) }
	slices.SortStableFunc(g.found, func(a, b scored) int { return cmp.Compare(merit(b), merit(a)) })
	var rows []lp.Row
	var norms []float64
	for _, c := range g.found {
		if len(rows) == maxCuts || ctx.Err() != nil {
			break
		}
		g.result.clear()
		for _, t := range c.Terms {
			g.result.add(int(t.Var), t.Coef/c.norm)
		}
		parallel := false
		for k := 0; k < len(rows) && !parallel; k++ {
			parallel = rows[k].Activity(g.result.values) > maxCosine*norms[k]
		}
		if !parallel {
			rows, norms = append(rows, c.Row), append(norms, c.norm)
		}
	}
	return rows
}

// vector is a dense array that remembers which entries have been touched.
type vector struct {
	values  []float64
	touched []bool
	support []int
}

func (v *vector) resize(n int) {
	v.clear()
	if n > len(v.values) {
		v.values, v.touched = make([]float64, n), make([]bool, n)
	}
}

func (v *vector) add(j int, x float64) {
	if !v.touched[j] {
		v.touched[j] = true
		v.support = append(v.support, j)
	}
	sum := v.values[j] + x
	if math.Abs(sum) < 1e-13*math.Abs(x) {
		sum = 0 // all that is left is rounding error
	}
	v.values[j] = sum
}

func (v *vector) clear() {
	for _, j := range v.support {
		v.values[j], v.touched[j] = 0, false
	}
	v.support = v.support[:0]
}

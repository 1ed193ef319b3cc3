package cuts

import (
	"math"

	"github.com/flowtree/flowtree/lp"
)

const (
	// maxRange is the largest ratio between two coefficients of a cut.
	maxRange = 1e6
	// largestSide is the magnitude from which a right-hand side has too few digits left to be rounded.
	largestSide = 1e9
)

// knapsack is the inequality Σ items + Σ flows ≤ capacity over variables that are at least 0.
// Items are integer. Flows are continuous and have negative weights; the others have been dropped.
type knapsack struct {
	items, flows []part
	capacity     float64

	// Buffers of the separators.
	order    []int
	divisors []float64
	weights  []float64
	active   []part
	trial    inequality
}

// part is a column measured from a bound, up from a lower one or down from an upper one.
type part struct {
	column        int
	bound         link // switched is negative for a constant bound
	weight, value float64
	span          float64 // the largest value; only for items
}

// inequality is Σ coefs·items + flowScale·Σ flows ≤ side, each flow with its weight. The items for which
// flipped is set are measured from their other bound.
type inequality struct {
	coefs           []float64
	flipped         []bool
	flowScale, side float64
}

func (q *inequality) reset(items int) {
	q.coefs = append(q.coefs[:0], make([]float64, items)...)
	q.flipped = append(q.flipped[:0], make([]bool, items)...)
	q.flowScale, q.side = 0, 0
}

// flipped returns an item of finite span measured from its other bound. The capacity falls by weight·span.
func (p part) flipped() part {
	if p.bound.upper {
		p.bound.offset -= p.span
	} else {
		p.bound.offset += p.span
	}
	p.bound.upper, p.weight, p.value = !p.bound.upper, -p.weight, p.span-p.value
	return p
}

// nearest returns the upper or lower bound of a column that is closest to its value, and the distance.
// A variable bound wins a tie, since it brings an integer variable into the knapsack.
func (g *Generator) nearest(j int, upper bool) (link, float64) {
	c := &g.columns[j]
	best, distance := link{switched: -1, offset: c.lower}, c.value-c.lower
	if upper {
		best, distance = link{switched: -1, offset: c.upper, upper: true}, c.upper-c.value
	}
	if j >= len(g.links) {
		return best, distance
	}
	g.work += len(g.links[j])
	for _, l := range g.links[j] {
		d := g.columns[l.switched].value*l.slope + l.offset - c.value
		if !upper {
			d = -d
		}
		if l.upper == upper && d <= distance+1e-9 {
			best, distance = l, d
		}
	}
	return best, distance
}

// derive looks for a cut from sign·sum ≤ 0, and reports whether it found one.
func (g *Generator) derive(sign float64, gomory bool) bool {
	k := &g.knapsack
	if !g.substitute(sign, gomory) {
		return false
	}
	g.work += 8 * len(g.sum.support)
	found := k.round(gomory) && g.emit(&k.trial)
	if !gomory && k.binary() {
		found = k.cover() && g.emit(&k.trial) || found
	}
	return found
}

// substitute turns sign·sum ≤ 0 into the knapsack. It fails if a column has no bound, or nothing is fractional.
func (g *Generator) substitute(sign float64, gomory bool) bool {
	k := &g.knapsack
	k.items, k.flows, k.capacity = k.items[:0], k.flows[:0], 0
	g.integers.clear()
	for _, j := range g.sum.support {
		c, coef := &g.columns[j], sign*g.sum.values[j]
		switch {
		case coef == 0:
		case c.lower == c.upper:
			k.capacity -= coef * c.lower
		case c.integer && (gomory || j < len(g.links)):
			g.integers.add(j, coef)
		case !g.substituteFlow(j, coef):
			return false
		}
	}
	fractional := false
	for _, j := range g.integers.support {
		c, coef := &g.columns[j], g.integers.values[j]
		if coef == 0 {
			continue
		}
		p := part{j, link{switched: -1, offset: c.lower}, coef, c.value - c.lower, c.upper - c.lower}
		if c.upper-c.value < p.value {
			p = part{j, link{switched: -1, offset: c.upper, upper: true}, -coef, c.upper - c.value, p.span}
		}
		if math.IsInf(p.bound.offset, 0) {
			return false
		}
		k.capacity -= coef * p.bound.offset
		if p.span > 0 {
			k.items = append(k.items, p)
			fractional = fractional || math.Abs(p.value-math.RoundToEven(p.value)) > epsilon
		}
	}
	return fractional && math.Abs(k.capacity) < largestSide
}

// substituteFlow measures a continuous column from its nearest bound.
func (g *Generator) substituteFlow(j int, coef float64) bool {
	k := &g.knapsack
	bound, distance := g.nearest(j, false)
	above, room := g.nearest(j, true)
	// Of two equally near bounds, take the one that lets the flow be dropped.
	if room < distance-1e-9 || room <= distance+1e-9 && coef < 0 {
		bound, distance = above, room
	}
	if math.IsInf(distance, 0) {
		return false
	}
	k.capacity -= coef * bound.offset
	if bound.switched >= 0 {
		g.integers.add(bound.switched, coef*bound.slope)
	}
	if bound.upper {
		coef = -coef
	}
	if coef < 0 {
		k.flows = append(k.flows, part{column: j, bound: bound, weight: coef, value: max(distance, 0)})
	}
	return true
}

// emit writes an inequality over the knapsack in the model's variables, and keeps it if it is a good cut.
func (g *Generator) emit(q *inequality) bool {
	g.result.clear()
	side := q.side
	put := func(p *part, coef float64) {
		if coef == 0 {
			return
		}
		if p.bound.upper {
			coef = -coef
		}
		side += coef * p.bound.offset
		if p.bound.switched >= 0 {
			g.result.add(p.bound.switched, -coef*p.bound.slope)
		}
		if p.column < len(g.links) {
			g.result.add(p.column, coef)
			return
		}
		terms := g.rows[p.column-len(g.links)].Terms
		for _, t := range terms {
			g.result.add(int(t.Var), coef*t.Coef)
		}
		g.work += len(terms)
	}
	for i, p := range g.knapsack.items {
		if q.flipped[i] {
			p = p.flipped()
		}
		put(&p, q.coefs[i])
	}
	for i := range g.knapsack.flows {
		p := &g.knapsack.flows[i]
		put(p, q.flowScale*p.weight)
	}
	return g.keep(side)
}

// keep cleans up the cut result ≤ side. A coefficient too small for the LP is removed by moving its
// variable to the bound that weakens the cut.
func (g *Generator) keep(side float64) bool {
	largest := 0.0
	for _, j := range g.result.support {
		if c := &g.columns[j]; c.lower < c.upper {
			largest = max(largest, math.Abs(g.result.values[j]))
		}
	}
	if largest < 1e-7 {
		return false
	}
	// Scaling by a power of two loses nothing, and leaves whole coefficients of a moderate size alone.
	scale := 1.0
	if largest < 1 || largest > 64 {
		scale = math.Ldexp(1, -math.Ilogb(largest))
	}
	var terms []lp.Term
	activity, norm := 0.0, 0.0
	for _, j := range g.result.support {
		c, coef := &g.columns[j], g.result.values[j]
		switch {
		case coef == 0:
		case c.lower < c.upper && math.Abs(coef)*maxRange >= largest:
			terms = append(terms, lp.Term{Var: lp.Var(j), Coef: scale * coef})
			activity += coef * c.value
			norm += coef * coef
		case coef > 0:
			side -= coef * c.lower
		default:
			side -= coef * c.upper
		}
	}
	norm = math.Sqrt(norm)
	efficacy := (activity - side) / norm
	if !(efficacy > leastEfficacy) || math.Abs(scale*side) > largestSide || len(terms) > 100+min(len(g.links)/5, 900) {
		return false
	}
	g.found = append(g.found, scored{lp.AtMost(terms, scale*side), efficacy, scale * norm})
	return true
}

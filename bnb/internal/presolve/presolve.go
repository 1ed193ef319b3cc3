package presolve

import (
	"context"
	"math"
	"slices"

	"github.com/flowtree/flowtree/bnb/internal/domain"
	"github.com/flowtree/flowtree/lp"
)

const (
	maxRounds = 12
	// pollEvery is the number of rows between looks at the context.
	pollEvery = 256
)

// Options says which reductions are allowed. With none, rows are only brought to normal form:
// no variable twice, no negligible coefficient, not all of them small, and absent bounds infinite.
type Options struct {
	// Primal allows reductions that keep every solution.
	Primal bool
	// Dual allows reductions that keep only some best solution. They are wrong if rows are added later.
	Dual bool
	// Renumber allows fixed variables to be removed.
	Renumber bool
}

// Reduction is a presolved model with the way back.
type Reduction struct {
	Model lp.Model
	// Kept has the original index of each variable of Model. It is nil if they are numbered alike.
	Kept []int
	// Fixed has, by original index, the values of the variables that are not kept.
	Fixed []float64
}

// Reduce presolves a minimisation. It takes over m.Vars, and leaves m.Rows as they are.
// It returns nil if the model is infeasible, and an error only if the context ends.
func Reduce(ctx context.Context, m lp.Model, opts Options) (*Reduction, error) {
	box, ok := domain.New(m.Vars)
	if !ok {
		return nil, nil
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	p := &presolver{vars: m.Vars, box: box}
	p.normalize(ctx, m.Rows)
	if opts.Primal && !p.run(ctx, opts.Dual) {
		return nil, nil
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	for j := range m.Vars {
		m.Vars[j].Lower, m.Vars[j].Upper = box.Lower[j], box.Upper[j]
	}
	m.Rows = p.rows
	r := &Reduction{Model: m}
	if opts.Renumber {
		r.dropFixed(ctx)
	}
	return r, ctx.Err()
}

type presolver struct {
	vars    []lp.Variable
	box     *domain.Domain
	rows    []lp.Row
	index   *domain.Index
	changes int // to rows; the box counts its own
}

// normalize copies the rows in normal form.
func (p *presolver) normalize(ctx context.Context, rows []lp.Row) {
	count := 0
	for i := range rows {
		count += len(rows[i].Terms)
	}
	terms := make([]lp.Term, 0, count)
	place := make([]int32, len(p.vars)) // 1 + the position in the current row
	p.rows = make([]lp.Row, 0, len(rows))
	for i, r := range rows {
		if i%pollEvery == 0 && ctx.Err() != nil {
			return
		}
		row := terms[len(terms):]
		for _, t := range r.Terms {
			if at := place[t.Var]; at > 0 {
				sum := &row[at-1].Coef
				if *sum += t.Coef; math.Abs(*sum) < 1e-14*math.Abs(t.Coef) {
					*sum = 0 // all that is left is rounding error
				}
			} else {
				row = append(row, t)
				place[t.Var] = int32(len(row))
			}
		}
		for _, t := range row {
			place[t.Var] = 0
		}
		row = p.box.DropNoise(row)
		terms = terms[:len(terms)+len(row)]
		lower, upper := domain.Widen(r.Lower, r.Upper)
		p.rows = append(p.rows, magnify(lp.Row{Terms: slices.Clip(row), Lower: lower, Upper: upper}))
	}
}

// magnify multiplies a row of small coefficients by a power of two, so that absolute tolerances suit it.
func magnify(r lp.Row) lp.Row {
	largest := 0.0
	for _, t := range r.Terms {
		if largest = max(largest, math.Abs(t.Coef)); largest >= 1 {
			return r
		}
	}
	if largest < 1e-100 {
		return r
	}
	factor := math.Ldexp(1, -math.Ilogb(largest))
	if r.Lower*factor >= lp.Huge || r.Upper*factor <= -lp.Huge {
		return r
	}
	for k := range r.Terms {
		r.Terms[k].Coef *= factor
	}
	r.Lower, r.Upper = domain.Widen(r.Lower*factor, r.Upper*factor)
	return r
}

// run repeats the reductions while they find something, and reports whether the model may be feasible.
// Probing is the dear one, so it waits until the others are spent.
func (p *presolver) run(ctx context.Context, dual bool) bool {
	probes, stalled := 0, false
	for range maxRounds {
		before := p.changes + p.box.Mark()
		if p.index = domain.NewIndex(ctx, p.rows, len(p.vars)); p.index == nil {
			return true
		}
		p.box.Watch(p.index)
		p.box.WakeAll()
		if dual {
			p.fixDominated()
		}
		if !p.box.Propagate(ctx) || stalled && !p.probe(ctx) || !p.simplifyRows(ctx) {
			return false
		}
		found := p.changes + p.box.Mark() - before
		if stalled {
			probes++
		}
		if found == 0 && (stalled || probes == maxProbeRounds) {
			break
		}
		stalled = probes < maxProbeRounds && found <= len(p.rows)/50
	}
	return true
}

// fixDominated moves a variable to its bound if neither the objective nor any row resists that.
func (p *presolver) fixDominated() {
	for j := range p.vars {
		cost, lower, upper := p.vars[j].Objective, p.box.Lower[j], p.box.Upper[j]
		switch {
		case cost >= 0 && !math.IsInf(lower, 0) && len(p.index.Threatened(j, true)) == 0:
			p.box.Fix(j, lower)
		case cost <= 0 && !math.IsInf(upper, 0) && len(p.index.Threatened(j, false)) == 0:
			p.box.Fix(j, upper)
		}
	}
}

// dropFixed removes the fixed variables and renumbers the rest.
func (r *Reduction) dropFixed(ctx context.Context) {
	m := &r.Model
	number := make([]lp.Var, len(m.Vars))
	r.Kept, r.Fixed = make([]int, 0, len(m.Vars)), make([]float64, len(m.Vars))
	for j, v := range m.Vars {
		if v.Lower == v.Upper {
			number[j], r.Fixed[j] = -1, v.Lower
			m.Constant += v.Objective * v.Lower
			continue
		}
		number[j], m.Vars[len(r.Kept)] = lp.Var(len(r.Kept)), v
		r.Kept = append(r.Kept, j)
	}
	m.Vars = m.Vars[:len(r.Kept)]
	for i := range m.Rows {
		if i%pollEvery == 0 && ctx.Err() != nil {
			return
		}
		row := &m.Rows[i]
		terms, shift := row.Terms[:0], 0.0
		for _, t := range row.Terms {
			if number[t.Var] < 0 {
				shift += t.Coef * r.Fixed[t.Var]
			} else {
				terms = append(terms, lp.Term{Var: number[t.Var], Coef: t.Coef})
			}
		}
		row.Terms, row.Lower, row.Upper = terms, row.Lower-shift, row.Upper-shift
	}
}

// Expand returns the original point for a point of the reduced model, in dst if it has to build one.
func (r *Reduction) Expand(dst, point []float64) []float64 {
	if r.Kept == nil {
		return point
	}
	dst = append(dst[:0], r.Fixed...)
	for j, original := range r.Kept {
		dst[original] = point[j]
	}
	return dst
}

// Project returns the kept variables of an original point.
func (r *Reduction) Project(point []float64) []float64 {
	if r.Kept == nil || point == nil {
		return point
	}
	kept := make([]float64, len(r.Kept))
	for j, original := range r.Kept {
		kept[j] = point[original]
	}
	return kept
}

// After makes r, a reduction of first.Model, lead all the way back to the model that first reduced.
func (r *Reduction) After(first *Reduction) {
	if first.Kept == nil {
		return
	}
	if r.Kept == nil {
		r.Kept, r.Fixed = first.Kept, first.Fixed
		return
	}
	r.Fixed = first.Expand(nil, r.Fixed)
	for j, middle := range r.Kept {
		r.Kept[j] = first.Kept[middle]
	}
}

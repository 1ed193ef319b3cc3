package lp

import (
	"context"
	"math"
	"slices"

	"github.com/flowtree/flowtree/lp/internal/sparse"
)

// Scaling multiplies rows and columns by powers of two, which is exact, to bring the coefficients near 1.

const (
	// wellScaled bounds the coefficients, from both sides, of a matrix that is left as it is.
	wellScaled = 16
	// scalingPasses is the number of times that rows and columns are balanced in turn.
	scalingPasses = 4
	// negligible is the ratio to the largest entry of its row below which an entry has no say in the scaling.
	// Such entries are mostly what cancellation has left in the data.
	negligible = 1e-13
	// narrowest and widest limit the range to which scaling may shrink or stretch a variable,
	// and faintest the share of the median cost to which it may shrink a cost.
	narrowest = 1.0 / (1 << 10)
	widest    = 1 << 16
	faintest  = 1.0 / (1 << 12)
	// largestScale bounds a scale factor from both sides.
	largestScale = 1 << 60
)

// spread is the range of some magnitudes.
type spread struct{ least, most float64 }

func (r *spread) add(x float64) {
	x = math.Abs(x)
	if x > r.most {
		r.most = x
	}
	if x != 0 && (r.least == 0 || x < r.least) {
		r.least = x
	}
}

// balance returns the factor that centres the range on 1.
func (r spread) balance() float64 {
	if r.most == 0 {
		return 1
	}
	return clampScale(1 / math.Sqrt(r.least*r.most))
}

func (r spread) nearOne() bool {
	return r.most == 0 || r.most <= wellScaled && r.least >= 1.0/wellScaled
}

func clampScale(x float64) float64 { return min(max(x, 1.0/largestScale), largestScale) }

// powerOfTwo returns the power of two nearest to x in ratio.
func powerOfTwo(x float64) float64 {
	_, exponent := math.Frexp(clampScale(x) * math.Sqrt2)
	return math.Ldexp(1, exponent-1)
}

// chooseScales gives each column a factor. The rows get theirs from rowScale, as rows that are added later
// do. It gives up if the context ends.
func (s *Simplex) chooseScales(ctx context.Context, m *Model) {
	floors, all := survey(ctx, m)
	s.wild, s.natural = all.most > wildSpread*all.least, all.most > foreignSpread*all.least
	switch {
	case s.natural:
		s.scale = naturalUnits(ctx, m)
	case all.nearOne():
		s.scale = unitScales(m)
	default:
		s.scale = geometricScales(ctx, m, floors)
	}
}

// unitScales returns 1 for each column, with room for the rows.
func unitScales(m *Model) []float64 {
	return slices.Grow(slices.Repeat([]float64{1}, len(m.Vars)), len(m.Rows))
}

// survey returns the smallest entry that counts in each row, and the range of all entries.
func survey(ctx context.Context, m *Model) (floors []float64, all spread) {
	floors = make([]float64, len(m.Rows))
	poll := sparse.Poll{Context: ctx}
	for i := range m.Rows {
		if poll.Ended(len(m.Rows[i].Terms)) {
			break
		}
		var row spread
		for _, t := range m.Rows[i].Terms {
			row.add(t.Coef)
		}
		floors[i] = negligible * row.most
		all.add(row.most)
		all.add(row.least)
	}
	return floors, all
}

// geometricScales balances the rows and the columns in turn. It returns nil if the context ends.
func geometricScales(ctx context.Context, m *Model, floors []float64) []float64 {
	scales, poll := unitScales(m), sparse.Poll{Context: ctx}
	columns, median := make([]spread, len(m.Vars)), medianCost(m, scales)
	for range scalingPasses {
		clear(columns)
		for i := range m.Rows {
			if poll.Ended(len(m.Rows[i].Terms)) {
				return nil
			}
			var row spread
			for _, t := range m.Rows[i].Terms {
				if math.Abs(t.Coef) >= floors[i] {
					row.add(t.Coef * scales[t.Var])
				}
			}
			factor := row.balance()
			for _, t := range m.Rows[i].Terms {
				if math.Abs(t.Coef) >= floors[i] {
					columns[t.Var].add(t.Coef * factor)
				}
			}
		}
		for j, column := range columns {
			scales[j] = restrain(column.balance(), &m.Vars[j], median)
		}
	}
	for j, scale := range scales {
		scales[j] = powerOfTwo(scale)
	}
	return scales
}

// restrain keeps the scale that suits a variable's coefficients from taking its range or its cost to where
// the tolerances, or rounding, would hide them.
func restrain(scale float64, v *Variable, medianCost float64) float64 {
	if v.Objective != 0 {
		scale = max(scale, min(1, faintest*medianCost/math.Abs(v.Objective)))
	}
	switch width := v.Upper - v.Lower; {
	case !(width > 0):
		return min(scale, 1)
	case width < farBound:
		return min(max(scale, min(1, width/widest)), width/narrowest)
	}
	return scale
}

// rowScale returns the factor for a row whose columns are already scaled.
func rowScale(values []float64) float64 {
	var row spread
	for _, v := range values {
		row.add(v)
	}
	if row.most == 0 || row.most == 1 {
		return 1
	}
	return powerOfTwo(1 / row.most)
}

// costScale returns the factor that turns the objective into one to minimise, with a median coefficient
// that suits the dual tolerance.
func costScale(m *Model, columnScales []float64) float64 {
	const smallestMedian, largestMedian = 1.0 / 4, 1024
	median := medianCost(m, columnScales)
	return m.Sense.sign() * clampScale(min(max(median, smallestMedian), largestMedian)/median)
}

// medianCost returns the median magnitude of the scaled costs that are not 0, as a power of two.
func medianCost(m *Model, columnScales []float64) float64 {
	const lowest, highest = -128, 128
	var byExponent [highest - lowest + 1]int
	count := 0
	for j := range m.Vars {
		if c := m.Vars[j].Objective; c != 0 {
			_, exponent := math.Frexp(c * columnScales[j])
			byExponent[min(max(exponent, lowest), highest)-lowest]++
			count++
		}
	}
	below := 0
	for k, here := range byExponent {
		if below += here; here > 0 && 2*below >= count {
			return math.Ldexp(1, lowest+k)
		}
	}
	return 1
}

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
	// negligible is the ratio to the largest entry of its row or column below which an entry has
	// no say in the scaling.
	negligible = 1e-12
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
	return clampScale(1 / math.Sqrt(max(r.least, negligible*r.most)*r.most))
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

// columnScales returns a factor for each column, from geometric scaling.
// The rows get theirs from rowScale, as rows that are added later do. It gives up if the context ends.
func columnScales(ctx context.Context, m *Model) []float64 {
	scales := slices.Grow(slices.Repeat([]float64{1}, len(m.Vars)), len(m.Rows))
	var all spread
	poll := sparse.Poll{Context: ctx}
	for i := range m.Rows {
		if poll.Ended(len(m.Rows[i].Terms)) {
			return nil
		}
		for _, t := range m.Rows[i].Terms {
			all.add(t.Coef)
		}
	}
	if all.nearOne() {
		return scales
	}
	columns := make([]spread, len(m.Vars))
	for range scalingPasses {
		clear(columns)
		for i := range m.Rows {
			if poll.Ended(len(m.Rows[i].Terms)) {
				return nil
			}
			var row spread
			for _, t := range m.Rows[i].Terms {
				row.add(t.Coef * scales[t.Var])
			}
			factor := row.balance()
			for _, t := range m.Rows[i].Terms {
				columns[t.Var].add(t.Coef * factor)
			}
		}
		for j, column := range columns {
			scales[j] = column.balance()
		}
	}
	for j, scale := range scales {
		scales[j] = powerOfTwo(scale)
	}
	return scales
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

// costScale returns the factor that turns the objective into one to minimise, with coefficients whose
// geometric mean suits the dual tolerance.
func costScale(m *Model, columnScales []float64) float64 {
	const smallestMean, largestMean = 1.0 / 4, 1024
	exponents, count := 0.0, 0
	for j := range m.Vars {
		if c := m.Vars[j].Objective; c != 0 {
			_, exponent := math.Frexp(c * columnScales[j])
			exponents += float64(exponent)
			count++
		}
	}
	scale := 1.0
	if count > 0 {
		mean := clampScale(math.Exp2(exponents / float64(count)))
		scale = powerOfTwo(min(max(mean, smallestMean), largestMean) / mean)
	}
	return m.Sense.sign() * scale
}

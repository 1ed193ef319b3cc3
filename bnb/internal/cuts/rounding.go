package cuts

import (
	"math"
	"slices"
)

const (
	// leastFraction keeps the fraction of the side away from 0 and 1, where rounding amplifies errors.
	leastFraction = 0.01
	maxDivisors   = 8
	maxFlips      = 20
)

// round puts in k.trial the best mixed-integer rounding of the knapsack, and reports whether it is violated.
// With the knapsack divided by δ, and f the fraction of its capacity b, that is
//
//	Σ (⌊a⌋ + max(0, a − ⌊a⌋ − f)/(1 − f))·item + Σ flows/(1 − f) ≤ ⌊b⌋.
//
// It tries the weights of the items inside their bounds as δ, then halves of the best, and then measuring
// those items from their other bounds. δ = 1 on a row of the tableau is Gomory's mixed-integer cut.
func (k *knapsack) round(gomory bool) bool {
	var r rounder
	for _, p := range k.flows {
		r.flow += p.weight * p.value
		r.flowNorm += p.weight * p.weight
	}
	k.order, k.divisors, k.active = k.order[:0], append(k.divisors[:0], 1), append(k.active[:0], k.items...)
	largest := 0.0
	for i, p := range k.items {
		if p.value <= epsilon {
			continue
		}
		k.order = append(k.order, i)
		size := math.Abs(p.weight)
		largest = max(largest, size)
		if size > 1e-4 && len(k.divisors) < maxDivisors &&
			!slices.ContainsFunc(k.divisors, func(d float64) bool { return math.Abs(d-size) < 1e-6*size }) {
			k.divisors = append(k.divisors, size)
		}
	}
	if !gomory {
		k.divisors = append(k.divisors, largest+1)
	}
	r.items, r.positive, r.capacity = k.active, k.order, k.capacity
	best, divisor := 0.0, 0.0
	try := func(d float64) bool {
		efficacy := r.efficacy(d, best)
		if efficacy <= best+1e-9 {
			return false
		}
		best, divisor = efficacy, d
		return true
	}
	for _, d := range k.divisors {
		try(d)
	}
	if divisor == 0 {
		return false
	}
	for _, d := range [...]float64{divisor / 2, divisor / 4, divisor / 8} {
		try(d)
	}
	q := &k.trial
	q.reset(len(k.items))
	for _, i := range k.order[:min(len(k.order), maxFlips)] {
		p, capacity := r.items[i], r.capacity
		if math.IsInf(p.span, 0) {
			continue
		}
		r.items[i], r.capacity = p.flipped(), capacity-p.weight*p.span
		if q.flipped[i] = try(divisor); !q.flipped[i] {
			r.items[i], r.capacity = p, capacity
		}
	}
	q.side = math.Floor(r.capacity / divisor)
	fraction := r.capacity/divisor - q.side
	for i, p := range r.items {
		q.coefs[i] = rounded(p.weight/divisor, fraction)
	}
	q.flowScale = 1 / (divisor * (1 - fraction))
	return true
}

// rounder scores the roundings of one knapsack.
type rounder struct {
	items                    []part
	positive                 []int // the items that may have a value
	capacity, flow, flowNorm float64
}

// efficacy is the distance by which the rounding with a divisor misses the point, or 0 if that is below least.
func (r *rounder) efficacy(divisor, least float64) float64 {
	side := math.Floor(r.capacity / divisor)
	fraction := r.capacity/divisor - side
	if fraction < leastFraction || fraction > 1-leastFraction || math.Abs(side) > 1e7 {
		return 0
	}
	scale := 1 / (divisor * (1 - fraction))
	violation, norm := scale*r.flow-side, scale*scale*r.flowNorm
	for _, i := range r.positive {
		violation += rounded(r.items[i].weight/divisor, fraction) * r.items[i].value
	}
	if violation <= epsilon || violation*violation < least*least*norm {
		return 0
	}
	for i := range r.items {
		coef := rounded(r.items[i].weight/divisor, fraction)
		norm += coef * coef
	}
	return violation / math.Sqrt(norm+1e-12)
}

// rounded measures down from the ceiling. Measuring up from the floor would lose the digits of a tiny negative
// weight, whose item may have a huge span.
func rounded(weight, fraction float64) float64 {
	floor := math.Floor(weight)
	if lack := floor + 1 - weight; lack < 1-fraction {
		return floor + 1 - lack/(1-fraction)
	}
	return floor
}

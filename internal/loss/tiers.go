package loss

import (
	"math"
	"slices"

	"github.com/flowtree/flowtree/tree"
)

// This file restates regrets that fall into tiers, as the class weights 1 and 1e18 do. Write
// each regret, and the price of a split, as step·q + s with a whole q, so that a tree costs
//
//	step·Σq + Σs
//
// If Σs varies by less than step over all trees, the trees are ordered by Σq first and by Σs
// second: the objective is lexicographic. Any other step above that variation gives the same
// order, so a much smaller one takes its place, and nothing is rounded.

// A restatement is a problem whose rewards are the negated regrets of another, with no
// Lambda, and the way back to that other's units.
type restatement struct {
	tree.Problem
	dropped []float64 // by reward: the part of its regret that a float64 could not hold

	ceiling, weight float64 // of the other problem: its objective at no cost, and 1−Lambda
	tiers           []tier  // in the order of their making
}

// A tier is one replacement of a step by a smaller one.
type tier struct {
	step, smaller float64
	high          float64 // Σs is at most this
}

func restate(p *tree.Problem) *restatement {
	size := len(p.Labels) * p.Classes
	r := &restatement{Problem: *p, dropped: make([]float64, size), ceiling: p.Ceiling(), weight: 1 - p.Lambda}
	r.Lambda, r.Penalty, r.Rewards = 0, Price(p), make([]float64, size)
	for row := range p.Labels {
		line := r.Rewards[row*p.Classes:][:p.Classes]
		for class := range line {
			line[class] = p.Reward(row, class)
		}
		best := Greatest(line)
		for class, reward := range line {
			// Knuth's two-sum gives the difference and its rounding error.
			regret := best - reward
			part := regret - best
			r.dropped[row*p.Classes+class] = (best - (regret - part)) - (reward + part)
			line[class] = -regret
		}
	}
	for _, boundary := range r.boundaries() {
		r.compress(boundary)
	}
	// Only a regret that is a sum of two huge rewards is out of a problem's range.
	const mostReward = 1e100
	r.Penalty = min(r.Penalty, mostReward)
	for i, reward := range r.Rewards {
		r.Rewards[i] = max(reward, -mostReward)
	}
	return r
}

// tierGap is how many times the sum of all smaller regrets a regret has to be to open a tier.
const tierGap = 16

// boundaries returns the numbers that separate the tiers, the greatest first.
func (r *restatement) boundaries() (boundaries []float64) {
	const lowest, exponents = -1074, 1500 // from the least float64 to above any price
	sums := make([]float64, exponents)
	add := func(x, times float64) {
		if x > 0 {
			_, exponent := math.Frexp(x)
			sums[exponent-lowest] += times * x
		}
	}
	add(r.Penalty, float64(MostSplits(&r.Problem)))
	for _, reward := range r.Rewards {
		add(-reward, 1)
	}
	below := 0.0
	for i, sum := range sums {
		if least := math.Ldexp(0.5, i+lowest); sum > 0 && below > 0 && least > tierGap*below {
			boundaries = append(boundaries, least)
		}
		below += sum
	}
	slices.Reverse(boundaries)
	return boundaries
}

// compress replaces the step of the regrets from boundary up, if they have one that is far
// above what all the rest can add up to.
func (r *restatement) compress(boundary float64) {
	step, greatestSmall := 0.0, 0.0
	note := func(x float64) {
		if x < boundary {
			greatestSmall = max(greatestSmall, x)
		} else if x != step {
			step = nearStep(step, x, greatestSmall)
		}
	}
	for range 2 { // the first pass finds the greatest small regret, which the second needs
		step = 0
		note(r.Penalty)
		for _, reward := range r.Rewards {
			note(-reward)
		}
	}
	if step <= 0 || greatestSmall == 0 {
		return
	}
	rest := residue(r.Penalty, step) * float64(MostSplits(&r.Problem))
	low, high := min(rest, 0), max(rest, 0)
	for at := 0; at < len(r.Rewards); at += r.Classes {
		var rowLow, rowHigh float64
		for i := at; i < at+r.Classes; i++ {
			s := residue(-r.Rewards[i], step) + r.dropped[i]
			rowLow, rowHigh = min(rowLow, s), max(rowHigh, s)
		}
		low, high = low+rowLow, high+rowHigh
	}
	smaller := multipleAbove(2*(high-low), greatestSmall)
	if !(smaller < step) {
		return
	}
	r.tiers = append(r.tiers, tier{step, smaller, high})
	r.Penalty = math.Round(r.Penalty/step)*smaller + residue(r.Penalty, step)
	for i, reward := range r.Rewards {
		r.Rewards[i] = math.Round(reward/step)*smaller + (residue(reward, step) - r.dropped[i])
	}
	clear(r.dropped)
}

// nearStep is Euclid's algorithm for numbers that are multiples of one step but for small
// amounts: a remainder counts as 0 if it is at most small, or is roundoff.
func nearStep(a, b, small float64) float64 {
	small = max(small, roundoff*max(a, b))
	for a > small {
		a, b = math.Abs(residue(b, a)), a
	}
	return b
}

// shortfall converts a restated cost, or a lower bound on one, to the amount by which the
// original objective lies below its ceiling.
func (r *restatement) shortfall(cost float64) float64 {
	for _, t := range slices.Backward(r.tiers) {
		// Σs varies by at most half of the smaller step, so this is Σq whatever the rounding.
		steps := max(0, math.Ceil((cost-t.high)/t.smaller-0.25))
		cost = t.step*steps + (cost - t.smaller*steps)
	}
	return r.weight * cost
}

// original converts a result to the units of the original problem.
func (r *restatement) original(result tree.Result) tree.Result {
	if result.Status == tree.Optimal {
		_, least := measure(&r.Problem)
		if dropped := sumOfMagnitudes(r.dropped); dropped >= least/2 {
			result.Tolerance += dropped
		}
		widened := r.shortfall(result.Tolerance-result.Objective) - r.shortfall(-result.Objective-result.Tolerance)
		result.Tolerance = max(r.weight*result.Tolerance, widened)
	}
	result.Objective, result.Bound = r.objective(result.Objective), r.objective(result.Bound)
	return result
}

// objective converts a restated objective to the original's.
func (r *restatement) objective(restated float64) float64 {
	if math.IsInf(restated, 0) {
		return restated
	}
	return r.ceiling - r.shortfall(-restated)
}

// margin goes the other way. Two trees are within the given margin in the original problem exactly
// if they are within the result here.
func (r *restatement) margin(margin float64) float64 {
	margin /= r.weight
	for _, t := range r.tiers {
		if !math.IsInf(margin, 1) { // the Σs of two trees differ by less than half of the smaller step
			margin = math.Round(margin/t.step)*t.smaller + max(-t.smaller/2, min(residue(margin, t.step), t.smaller/2))
		}
	}
	return margin
}

func sumOfMagnitudes(values []float64) (sum float64) {
	for _, x := range values {
		sum += math.Abs(x)
	}
	return sum
}

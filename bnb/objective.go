package bnb

import (
	"math"

	"github.com/flowtree/flowtree/lp"
)

const (
	// tieTolerance is the relative difference below which two objectives count as equal.
	tieTolerance = 1e-9
	// stepSlack is the share of a step by which an LP's bound may overshoot without being rounded up.
	stepSlack = 1e-3
	// finestStep is the smallest step worth finding, relative to the largest cost.
	finestStep = 1e-7
)

// objective relates the model's objective to the cost that the search minimises:
//
//	cost = sign·(objective − constant).
type objective struct {
	sign, constant float64
	largest        float64 // magnitude of the largest coefficient
	step           float64 // if positive, the least cost is a multiple of it
}

func newObjective(m *Model) objective {
	o := objective{sign: 1, constant: m.Constant}
	if m.Sense == lp.Maximize {
		o.sign = -1
	}
	discrete := true
	for j := range m.Vars {
		if v := &m.Vars[j]; v.Objective != 0 {
			o.largest = max(o.largest, math.Abs(v.Objective))
			discrete = discrete && v.Integer
		}
	}
	if m.Step > 0 && dividesCosts(m, m.Step, 1e-9) {
		o.step = m.Step
	}
	if discrete && o.largest > 0 {
		if step := commonDivisor(m, o.largest); step > o.step && dividesCosts(m, step, 1e-12) {
			o.step = step
		}
	}
	return o
}

// commonDivisor runs Euclid's algorithm on the costs. It returns 0 if they have no useful divisor.
func commonDivisor(m *Model, largest float64) float64 {
	step, previous := largest, 0.0
	for j := range m.Vars {
		cost := math.Abs(m.Vars[j].Objective)
		if cost == previous || multipleOf(cost, step, 1e-12) {
			continue
		}
		previous = cost
		for rest := cost; rest > finestStep*largest/2; {
			step, rest = rest, math.Abs(math.Remainder(step, rest))
		}
		step = largest / math.Round(largest/step) // sheds the error that the remainders have gathered
		if !multipleOf(cost, step, 1e-12) {
			return 0
		}
	}
	return step
}

func dividesCosts(m *Model, step, tolerance float64) bool {
	for j := range m.Vars {
		if cost := m.Vars[j].Objective; cost != 0 && !multipleOf(cost, step, tolerance) {
			return false
		}
	}
	return true
}

func multipleOf(x, step, tolerance float64) bool {
	return math.Abs(x-step*math.RoundToEven(x/step)) <= tolerance*math.Abs(x)
}

func (o *objective) cost(value float64) float64 { return o.sign * (value - o.constant) }
func (o *objective) value(cost float64) float64 { return o.sign*cost + o.constant }

// tolerance is the least improvement on a cost that counts.
func (o *objective) tolerance(cost float64) float64 {
	unit := 1.0
	if o.largest > 0 {
		unit = min(1, o.largest)
	}
	tolerance := tieTolerance*max(math.Abs(cost), unit) + 1e-14*math.Abs(o.constant)
	if o.step > 0 {
		return min(tolerance, o.step/2)
	}
	return tolerance
}

// margin is how far above a multiple of the step a bound has to be to rule that multiple out.
func (o *objective) margin(cost float64) float64 {
	return min(stepSlack*o.step+o.tolerance(cost), o.step/2)
}

// cutoff returns the least bound that rules out an improvement on a solution of the given cost.
func (o *objective) cutoff(cost float64) float64 {
	cutoff := cost - o.tolerance(cost)
	if o.step > 0 {
		next := o.step * (math.Ceil((cutoff-1e-6*o.step)/o.step) - 1)
		return min(cutoff, next+o.margin(cost))
	}
	return cutoff
}

// round raises a bound to the next multiple of the step.
func (o *objective) round(bound float64) float64 {
	if o.step == 0 || math.IsInf(bound, 0) {
		return bound
	}
	return o.step * math.Ceil((bound-o.margin(bound))/o.step)
}

package treemip

import (
	"context"
	"math"
	"slices"
)

const (
	// roundoff is the relative error that is put down to floating-point sums.
	roundoff = 1e-13
	// mostSteps is the longest objective, in steps, whose bounds an LP can still round.
	mostSteps = 1e9
	// stepless is the range that an objective without a step is scaled to. It makes
	// the solver's absolute tolerances smaller than its relative ones.
	stepless = 1 << 16
)

// Objective converts a value of the model's objective to the problem's.
func (m *Model) Objective(scaled float64) float64 { return m.offset + m.scale*scaled }

// Scaled converts a value of the problem's objective to the model's.
func (m *Model) Scaled(objective float64) float64 { return (objective - m.offset) / m.scale }

// Scale returns the problem's units of objective in one of the model's.
func (m *Model) Scale() float64 { return m.scale }

// SplitCost returns what a split takes off the model's objective.
func (m *Model) SplitCost() float64 { return m.splitCost }

// scaleObjective sets the gains and the cost of a split. For solving, they become
// whole numbers if they have a common step, and are of a fixed size if not, so
// that the solver sees the same model whatever the scale of the rewards.
func (m *Model) scaleObjective(ctx context.Context) error {
	base, err := m.sumGains(ctx)
	if err != nil {
		return err
	}
	m.scale, m.splitCost = 1, m.Problem.Lambda
	if m.Use != Solving {
		m.MIP.Constant = base
		return nil
	}
	m.offset = base
	span := m.splitCost
	for _, g := range m.Groups {
		span += slices.Max(g.Gain)
	}
	if span == 0 {
		return nil
	}
	step := m.splitCost
	for _, g := range m.Groups {
		for _, gain := range g.Gain {
			step = CommonStep(step, gain, span/mostSteps)
		}
	}
	convert := func(x float64) float64 { return x / m.scale }
	if m.scale = max(span/stepless, math.SmallestNonzeroFloat64); step >= span/mostSteps && step > 0 {
		m.scale, m.MIP.Step = step, 1
		convert = func(x float64) float64 { return math.Round(x / m.scale) }
	}
	m.splitCost = convert(m.splitCost)
	for _, g := range m.Groups {
		for k, gain := range g.Gain {
			g.Gain[k] = convert(gain)
		}
	}
	return ctx.Err()
}

// scaleByRows is scaleObjective for a model without groups. The offset is the
// reward of the worst predictions, and the scale is a power of two.
func (m *Model) scaleByRows(context.Context) error {
	p := m.Problem
	base, span := 0.0, float64(len(p.Labels))
	if p.Rewards != nil {
		span = 0
		for rewards := range slices.Chunk(p.Rewards, m.Classes) {
			least := slices.Min(rewards)
			base, span = base+least, span+(slices.Max(rewards)-least)
		}
	}
	_, exponent := math.Frexp((1-p.Lambda)*span + p.Lambda)
	m.offset, m.scale = (1-p.Lambda)*base, max(math.Ldexp(1.0/stepless, exponent), math.SmallestNonzeroFloat64)
	m.splitCost = p.Lambda / m.scale
	return nil
}

// sumGains sets the gains in the problem's units, and returns what is earned without them.
func (m *Model) sumGains(ctx context.Context) (base float64, err error) {
	p := m.Problem
	for i, label := range p.Labels {
		gain := m.Groups[m.GroupOf[i]].Gain
		if p.Rewards == nil {
			gain[label]++
			continue
		}
		if i%1024 == 0 && ctx.Err() != nil {
			return 0, ctx.Err()
		}
		rewards := p.Rewards[i*m.Classes:][:m.Classes]
		least := slices.Min(rewards)
		base += least
		for k, r := range rewards {
			gain[k] += r - least
		}
	}
	for _, g := range m.Groups {
		least := slices.Min(g.Gain)
		base += least
		for k, sum := range g.Gain {
			if g.Gain[k] = (1 - p.Lambda) * (sum - least); sum-least <= roundoff*sum {
				g.Gain[k] = 0
			}
		}
	}
	return (1 - p.Lambda) * base, nil
}

// CommonStep returns the greatest number that a and b are both multiples of, up
// to roundoff, or -1 if that is below least or a is -1. It expands b/a as a
// continued fraction.
func CommonStep(a, b, least float64) float64 {
	if a == 0 {
		return b
	}
	if a < 0 || b == 0 {
		return a
	}
	ratio := b / a
	rest, before, denominator := ratio, 0.0, 1.0
	for a/denominator >= least && min(a, b) >= least && denominator <= mostSteps {
		if multiple := ratio * denominator; math.Abs(multiple-math.Round(multiple)) <= roundoff*multiple {
			return a / denominator
		}
		rest = 1 / (rest - math.Floor(rest))
		before, denominator = denominator, math.Floor(rest)*denominator+before
	}
	return -1
}

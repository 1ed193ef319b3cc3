package numeric

import (
	"math"
	"math/bits"

	"github.com/flowtree/flowtree/tree"
)

// totalBits limits the sum of all losses, which leaves room to add a few such
// sums in an int64.
const totalBits = 60

// unreachable is above every loss, and still safe to add to one.
const unreachable int64 = 1 << (totalBits + 2)

// gain is what a row earns in a leaf of the class, over its worst class.
type gain struct {
	amount int64
	class  int32
}

// prices restates the objective as a whole number to minimise:
//
//	loss = Σ_rows (worth − gain in the row's leaf) + penalty·splits
//
// where a row's worth is its greatest gain. So no row's loss is negative, which
// is what makes the best loss of a set of rows grow with the set.
//
// The scale is a power of two that fills an int64. Whole and binary rewards are
// therefore exact, and others are rounded down by less than 2⁻⁵⁹ of the total.
type prices struct {
	classes int
	width   int    // gains per row; 1 for weights, and for any two classes
	gains   []gain // row by row, the greatest first, padded with zeros
	penalty int64
	zeros   int     // every gain is a multiple of 2^zeros
	scale   int     // a unit of loss is 2^-scale of a unit of reward
	total   float64 // of the rows' worth, in units of reward
}

// newPrices prices p. It charges no row more than most, which changes nothing
// if some tree loses less than that, and keeps one huge cost from drowning the rest.
func newPrices(p *tree.Problem, most float64) *prices {
	rows := len(p.Labels)
	pr := &prices{classes: p.Classes, width: 1, total: float64(rows)}
	if p.Rewards != nil {
		most = min(most, 2*leafRegret(p))
		pr.measure(p, most)
	}
	_, exponent := math.Frexp(pr.total)
	pr.scale = totalBits - exponent
	if p.Lambda > 0 {
		pr.penalty = max(1, int64(min(math.Ldexp(p.Lambda/(1-p.Lambda), pr.scale), 1<<totalBits)))
	}
	pr.gains = make([]gain, rows*pr.width)
	if p.Rewards == nil {
		for i, label := range p.Labels {
			pr.gains[i] = gain{1 << pr.scale, int32(label)}
		}
		pr.zeros = pr.scale
		return pr
	}
	pr.fill(p, most)
	return pr
}

// extremes returns a row's rewards, the greatest, and the least.
func extremes(p *tree.Problem, row int) (rewards []float64, best, worst float64) {
	rewards = p.Rewards[row*p.Classes : (row+1)*p.Classes]
	best, worst = rewards[0], rewards[0]
	for _, r := range rewards[1:] {
		if r > best {
			best = r
		}
		if r < worst {
			worst = r
		}
	}
	return rewards, best, worst
}

// leafRegret returns the reward that the best single leaf forgoes.
func leafRegret(p *tree.Problem) float64 {
	regrets := make([]float64, p.Classes)
	for i := range p.Labels {
		rewards, best, _ := extremes(p, i)
		for class, r := range rewards {
			regrets[class] += best - r
		}
	}
	least := regrets[0]
	for _, regret := range regrets {
		least = min(least, regret)
	}
	return least
}

// measure sets the total and the width.
func (pr *prices) measure(p *tree.Problem, most float64) {
	pr.total = 0
	for i := range p.Labels {
		rewards, best, worst := extremes(p, i)
		worth, count := min(best-worst, most), 0
		for _, r := range rewards {
			if best-r < worth {
				count++
			}
		}
		pr.total, pr.width = pr.total+worth, max(pr.width, count)
	}
	if most == 0 { // one class is best for all rows; a unit for each tells which
		pr.total, pr.width = float64(len(p.Labels)), p.Classes
	}
}

// fill sets the gains.
func (pr *prices) fill(p *tree.Problem, most float64) {
	// Two factors, as 2^scale itself may overflow when the rewards are tiny.
	half, rest := math.Ldexp(1, pr.scale/2), math.Ldexp(1, pr.scale-pr.scale/2)
	units := func(regret float64) int64 {
		if most == 0 && regret > 0 {
			return 1
		}
		return int64(min(regret, most) * half * rest)
	}
	used := int64(1 << totalBits)
	for i := range p.Labels {
		rewards, best, worst := extremes(p, i)
		worth, row := units(best-worst), pr.gains[i*pr.width:][:0]
		for class, r := range rewards {
			if amount := worth - units(best-r); amount > 0 {
				row, used = append(row, gain{amount, int32(class)}), used|amount
				if last := len(row) - 1; amount > row[0].amount {
					row[0], row[last] = row[last], row[0]
				}
			}
		}
	}
	pr.zeros = bits.TrailingZeros64(uint64(used))
}

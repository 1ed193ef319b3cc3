package binary

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/flowtree/flowtree/internal/corpus"
)

// The rewards differ from whole numbers by far less than the unit of a screen, or dwarf each
// other, so only the exact sums can tell which tree is best.
func TestScreenedRewards(t *testing.T) {
	for seed := range corpus.Seeds(100, 700) {
		p, rng := mediumProblem(seed), rand.New(rand.NewPCG(seed, 5))
		if seed%16 == 0 {
			p = widen(seed, p)
		}
		p.Conflicts, p.Depth, p.Rewards = nil, min(p.Depth, 5), make([]float64, len(p.Labels)*p.Classes)
		for row, label := range p.Labels {
			rewards := p.Rewards[row*p.Classes:][:p.Classes]
			switch seed % 5 {
			case 0:
				rewards[label] = 1 + 1e-5*rng.Float64()
			case 1: // few enough kinds of rows for cells
				rewards[label] = 1 + float64(label+rng.IntN(2))/(1<<18)
			case 2:
				rewards[label] = math.Exp(3 * rng.NormFloat64())
			case 3:
				rewards[label] = float64(1 + rng.IntN(1500))
			default:
				for class := range rewards {
					rewards[class] = rng.NormFloat64()
				}
			}
		}
		checkOptimum(t, seed, p)
	}
}

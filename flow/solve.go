package flow

import (
	"context"

	"github.com/flowtree/flowtree/internal/treemip"
	"github.com/flowtree/flowtree/tree"
)

// ErrTooLarge is wrapped by the error about a model that does not fit the memory limit.
var ErrTooLarge = treemip.ErrTooLarge

// Options chooses among forms of the model, which all have the same optimum.
// The zero value works.
type Options struct {
	// Cuts adds the paper's cuts (4), for both children, where the LP violates them.
	// They save nodes and make each one dearer, so they are off by default.
	Cuts bool
}

// Solve finds the best tree for p. If ctx ends first, the status is [tree.Limit]
// and the tree is the best so far. A model that needs more than settings.Memory
// is refused with [ErrTooLarge].
//
// The scale of the rewards does not matter. If the objective moves in steps, as it
// does with whole weights and a Lambda of a few digits, and its range is at most 1e9
// of them, the optimum is exact. Otherwise it is so to 1e-9 of that range.
func Solve(ctx context.Context, p *tree.Problem, settings tree.Settings) (tree.Result, error) {
	return Options{}.Solve(ctx, p, settings)
}

// Solve is the function [Solve] with options.
func (o Options) Solve(ctx context.Context, p *tree.Problem, settings tree.Settings) (tree.Result, error) {
	return treemip.Sharpen(ctx, p, settings, o.solve)
}

func (o Options) solve(ctx context.Context, p *tree.Problem, settings tree.Settings) (tree.Result, error) {
	return treemip.Run(ctx, p, settings, func(ctx context.Context) (*treemip.Model, error) {
		net, err := newNetwork(ctx, p, treemip.Solving, settings.Memory, o)
		if err != nil {
			return nil, err
		}
		// General cuts do not pay here, nor do dives while rounding finds feasible trees.
		net.Search.NoCuts, net.Search.NoHeuristics = true, len(p.Constraints) == 0 && p.Lazy == nil
		return net.Model, nil
	})
}

package flow

import (
	"context"
	"fmt"
	"io"

	"github.com/flowtree/flowtree/internal/treemip"
	"github.com/flowtree/flowtree/tree"
)

// WriteMPS writes formulation (1) of p as the paper states it, with continuous z
// and without cuts or merged rows. Since not every reader of MPS can maximise, the
// file minimises the negated objective: its optimum is minus that of p.
//
// Variable b_n_f is 1 if node n tests feature f, and w_n_k if it predicts class k.
// Read the tree from the root and stop at each leaf: the nodes below it take any
// values, and a test may send all rows one way. For that reason the file cannot
// hold MinLeaf, Lazy or a constraint on splits, and a problem that has one is
// refused with [errors.ErrUnsupported]. All other rules are written.
func WriteMPS(ctx context.Context, w io.Writer, p *tree.Problem) error {
	if w == nil {
		return fmt.Errorf("%w: the writer is nil", tree.ErrInvalid)
	}
	net, err := newNetwork(ctx, p, treemip.Paper, BuildOptions{})
	if err != nil {
		return err
	}
	net.MIP.Name = "flowtree"
	return net.MIP.WriteMPS(ctx, w)
}

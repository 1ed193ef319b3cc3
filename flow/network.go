package flow

import (
	"context"
	"math/bits"
	"slices"

	"github.com/flowtree/flowtree/internal/treemip"
	"github.com/flowtree/flowtree/lp"
	"github.com/flowtree/flowtree/tree"
)

// network adds the flows to the variables b and w. Each group of identical rows
// has one unit of flow, and an arc from each node to the sink for each class
// that it needs. With plain accuracy that is its label alone, as in the paper.
//
// By conservation, (1.4) and (1.5), the flow into a node is the sum of the flows
// to the sink from its subtree. So only a model for export has variables for it.
type network struct {
	*treemip.Model
	sinks []sinks // by group
}

// sinks locates a group's flows to the sink, which lie node by node from first.
type sinks struct {
	first   lp.Var
	classes []int
}

// at returns the flow from node to the sink for the class classes[slot].
func (s *sinks) at(node, slot int) lp.Var { return s.first + lp.Var((node-1)*len(s.classes)+slot) }

func newNetwork(ctx context.Context, p *tree.Problem, use treemip.Use, opts BuildOptions) (*network, error) {
	m, err := treemip.New(ctx, p, use, opts.Memory)
	if err != nil {
		return nil, err
	}
	net := &network{Model: m, sinks: make([]sinks, len(m.Groups))}
	if err := net.plan(); err != nil {
		return nil, err
	}
	for g := range net.Groups {
		if len(net.sinks[g].classes) == 0 { // every class earns it the same
			continue
		}
		net.addSinks(g)
		route := net.addRoutes
		if use == treemip.Paper {
			route = net.addPaperRoutes
		}
		if err := route(ctx, g); err != nil {
			return nil, err
		}
	}
	if opts.Cuts {
		m.MIP.Separators = append(m.MIP.Separators, leafCuts{net})
	}
	return net, m.Finish(ctx, net)
}

// plan chooses the classes of each group, and makes room for the flows.
func (net *network) plan() error {
	var vars, rows, terms float64
	nodes, levels := float64(net.Nodes), float64(bits.Len(uint(net.Nodes)))
	for g := range net.Groups {
		group, s := &net.Groups[g], &net.sinks[g]
		for k := range net.Classes {
			if group.Needs(k) {
				s.classes = append(s.classes, k)
			}
		}
		if len(s.classes) == 0 {
			continue
		}
		flows := nodes * float64(len(s.classes))
		vars, rows = vars+flows, rows+flows+nodes
		if net.Use == treemip.Paper {
			vars, rows, terms = vars+nodes, rows+nodes, terms+3*(flows+nodes)+float64(net.Inner)*float64(net.Features)
		} else {
			terms += flows*(2+levels) + (nodes-1)*float64(1+min(group.Ones, net.Features-group.Ones))
		}
	}
	if err := net.Reserve(vars, rows, terms); err != nil {
		return err
	}
	net.MIP.Vars = slices.Grow(net.MIP.Vars, int(vars))
	net.MIP.Rows = slices.Grow(net.MIP.Rows, int(rows)+len(net.Problem.Constraints))
	return nil
}

// addSinks adds a group's flows to the sink, which earn its gains (1.1), with
//
//	z_{n,t,k} ≤ w_nk    (1.9)
func (net *network) addSinks(g int) {
	group, s := &net.Groups[g], &net.sinks[g]
	s.first = lp.Var(len(net.MIP.Vars))
	for n := 1; n <= net.Nodes; n++ {
		for _, k := range s.classes {
			z := net.MIP.AddVar(lp.Variable{Name: net.Name("t", group.Row, n, k), Upper: 1, Objective: group.Gain[k]})
			row := lp.AtMost([]lp.Term{z.Times(1), net.W(n, k).Times(-1)}, 0)
			net.MIP.AddRow(row.Named(net.Name("class", group.Row, n, k)))
		}
	}
}

// addRoutes adds, for each node c but the root,
//
//	flow into c ≤ Σ b_nf over the features that send the group from n to c    (1.7), (1.8)
//
// The limit of one unit (1.6) follows from these rows and (1.2). An exact group
// has to send all of it.
func (net *network) addRoutes(ctx context.Context, g int) error {
	group := &net.Groups[g]
	if group.Exact {
		net.MIP.AddRow(lp.Equal(net.appendInflow(nil, g, 1), 1).Named(net.Name("source", group.Row)))
	}
	var terms []lp.Term
	for c := 2; c <= net.Nodes && ctx.Err() == nil; c++ {
		var constant float64
		terms, constant = net.AppendArc(net.appendInflow(terms[:0], g, c), group, c, -1)
		net.MIP.AddRow(lp.AtMost(terms, -constant).Named(net.Name("arc", group.Row, c)))
	}
	return ctx.Err()
}

// appendInflow appends the group's flows to the sink from node and all below it.
func (net *network) appendInflow(terms []lp.Term, g, node int) []lp.Term {
	s := &net.sinks[g]
	for first, last := node, node; first <= net.Nodes; first, last = 2*first, 2*last+1 {
		for z := s.at(first, 0); z < s.at(last+1, 0); z++ {
			terms = append(terms, z.Times(1))
		}
	}
	return terms
}

// addPaperRoutes is addRoutes with a variable for the flow into each node, and
// rows (1.4) to (1.8) as the paper has them. Row (1.6) is a bound.
func (net *network) addPaperRoutes(ctx context.Context, g int) error {
	group, s := &net.Groups[g], &net.sinks[g]
	for n := 1; n <= net.Nodes; n++ {
		net.MIP.AddVar(lp.Variable{Name: net.Name("z", group.Row, n), Upper: 1})
	}
	if group.Exact {
		net.MIP.Vars[net.inflow(g, 1)].Lower = 1
	}
	var terms []lp.Term
	for n := 1; n <= net.Nodes && ctx.Err() == nil; n++ {
		terms = append(terms[:0], net.inflow(g, n).Times(1))
		for slot := range s.classes {
			terms = append(terms, s.at(n, slot).Times(-1))
		}
		if n <= net.Inner {
			terms = append(terms, net.inflow(g, 2*n).Times(-1), net.inflow(g, 2*n+1).Times(-1))
		}
		net.MIP.AddRow(lp.Equal(terms, 0).Named(net.Name("keep", group.Row, n)))
		if n > 1 {
			terms, _ = net.AppendArc(terms[:1], group, n, -1)
			net.MIP.AddRow(lp.AtMost(terms, 0).Named(net.Name("arc", group.Row, n)))
		}
	}
	return ctx.Err()
}

// inflow returns the flow into node, in a model for export.
func (net *network) inflow(g, node int) lp.Var {
	return net.sinks[g].at(net.Nodes+1, 0) + lp.Var(node-1)
}

// AppendPrediction implements [treemip.Formulation].
func (net *network) AppendPrediction(terms []lp.Term, group, class int, coef float64) []lp.Term {
	for n := 1; n <= net.Nodes; n++ {
		terms = append(terms, net.sinks[group].at(n, class).Times(coef))
	}
	return terms
}

// Complete implements [treemip.Formulation].
func (net *network) Complete(t *tree.Tree, values []float64) {
	for g := range net.Groups {
		leaf, class := treemip.Leaf(t, &net.Groups[g])
		slot, needed := slices.BinarySearch(net.sinks[g].classes, class)
		if !needed {
			continue
		}
		values[net.sinks[g].at(leaf, slot)] = 1
		for n := leaf; n >= 1 && net.Use == treemip.Paper; n /= 2 {
			values[net.inflow(g, n)] = 1
		}
	}
}

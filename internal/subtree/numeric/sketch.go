package numeric

import "github.com/flowtree/flowtree/tree"

const (
	sketchSize  = 1 << 16 // the values that a sketch looks at, if they make enough rows
	sketchRows  = 1 << 9  // at least
	sketchDepth = 4
)

// sketch shows a greedy tree of a sample of the rows before the columns are
// sorted, so that a run on huge data has a useful tree however soon it is stopped.
// The search does not build on it.
func (r *run) sketch(columns [][]float64) {
	count := len(r.p.Labels)
	stride := count / max(sketchRows, sketchSize/max(len(columns)+r.p.X.Features(), 1))
	if !r.report.huge || stride < 2 {
		return
	}
	var rows []int
	sample := &tree.Problem{Classes: r.p.Classes}
	for row := 0; row < count; row += stride {
		rows, sample.Labels = append(rows, row), append(sample.Labels, r.p.Labels[row])
	}
	sample.X, _ = r.p.X.Subset(rows) // the rows are in range
	sampled := make([][]float64, len(columns))
	for c := 0; c < len(columns) && !r.late.Load(); c++ {
		sampled[c] = make([]float64, len(rows))
		for i, row := range rows {
			sampled[c][i] = columns[c][row]
		}
	}
	// A leaf that is large enough in the sample is so in all rows.
	small := &space{newPrices(sample, 0), newAxes(sample, sampled, r.threads, &r.late), r.minLeaf}
	shape := greedy(newRoot(small), sample.Labels, query{depth: min(r.whole.depth, sketchDepth), budget: r.whole.budget}, r.threads, &r.late)

	full := &space{prices: r.prices, minLeaf: r.minLeaf}
	for _, a := range small.axes {
		if a.values != nil {
			full.axes = append(full.axes, axis{column: a.column, values: columns[a.column], down: a.down})
		} else {
			full.axes = append(full.axes, axis{column: a.column, bits: r.p.X.Column(a.column), down: a.down})
		}
	}
	if t := full.fit(shape, &r.overdue); t != nil {
		r.report.showOn(full.axes, t)
	}
}

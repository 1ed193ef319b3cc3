package lagrange

import "github.com/flowtree/flowtree/internal/search/kernel/pairs"

// This file counts the pairs of a large node by subtraction, as gradient boosting does with its
// histograms: the sums of one side of a split are those of the parent less those of the other
// side. Most splits are uneven, and it is the larger side that bounds fail to rule out.

// leastSaved is how many rows fewer the other side has to have. Counting so many costs about as
// much as the subtraction does.
const leastSaved = 1024

// A pairSource gives the sums of a node over pairs of features.
type pairSource struct {
	matrix   []uint64
	channels [][]pairs.Piece
	whole    *node // if not nil, the channels hold the rows of this node that are to be left out
}

// pairSource chooses the cheaper way to the pairs of v.
func (w *worker) pairSource(v *node, channels int) pairSource {
	count := w.relax.model.problem.Classes // the channel that counts rows
	if v.parent == nil || !v.parent.hasPairs || 2*v.totals[count]-v.parent.totals[count] < leastSaved {
		matrix, weighed := w.packed(v.pieces, v.totals[count], len(v.allowed), channels)
		return pairSource{matrix: matrix, channels: weighed}
	}
	w.otherSide = w.space.side(w.otherSide, v.parent.pieces, v.feature, 1-v.number%2)
	matrix, weighed := w.packed(w.otherSide, v.parent.totals[count]-v.totals[count], len(v.allowed), channels)
	return pairSource{matrix, weighed, v.parent}
}

// sumPairs sets the sums of feature f with each feature from first on, for each channel in turn.
func (w *worker) sumPairs(both []int64, source pairSource, f, first int) {
	stride := w.space.stride
	for c, channel := range source.channels {
		sums := both[c*stride+first : (c+1)*stride]
		pairs.Sums(sums, source.matrix[first:], pairs.Narrow(w.narrowed, channel, source.matrix, f))
		if source.whole != nil {
			for g, whole := range source.whole.pairs[(f*len(source.channels)+c)*stride+first:][:len(sums)] {
				sums[g] = whole - sums[g]
			}
		}
	}
}

// keepsPairs reports whether v should keep its sums for its children. Their allowed features are
// among those of v, unless the root's test is forced.
func (w *worker) keepsPairs(v *node, channels int) bool {
	bytes := 8 * int64(len(w.space.features)) * int64(channels*w.space.stride)
	return v.depth >= 3 && !w.relax.forced(v) && v.totals[w.relax.model.problem.Classes] > leastSaved &&
		bytes*int64(v.depth-2) <= w.search.memory/8/plannedWorkers
}

// packed returns a matrix and the first channels of some rows in it. The rows are packed if that
// saves enough words.
func (w *worker) packed(pieces []piece, rows int64, features, channels int) ([]uint64, [][]pairs.Piece) {
	matrix := w.space.matrix
	if w.space.rows != nil && 3*(int(rows/64)+w.relax.model.cells) <= 2*len(pieces) && features >= leastPacked/2 {
		w.packing.reset(w.space.stride)
		w.packedPieces = w.packing.add(w.packedPieces[:0], pieces, w.space.rows)
		matrix, pieces = w.packing.matrix, w.packedPieces
	}
	w.channels, w.narrowed = resized(w.channels, channels), resized(w.narrowed, len(pieces))
	for c := range channels {
		w.channels[c], _ = w.relax.channel(w.channels[c], pieces, c)
	}
	return matrix, w.channels
}

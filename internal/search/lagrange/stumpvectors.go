package lagrange

import "github.com/flowtree/flowtree/internal/search/kernel/pairs"

// This file finds what each stump of a node contributes to the constraints, while stumps are listed.

// stumpVectors gives the vectors of one node's stumps. Each of the first few takes a pass over the
// rows. Once those have cost as much as a table for all features would, the table is made.
//
// The table has lines of sums over the rows that have each feature, and then over all rows. Where
// cells are few, a line counts the rows of one cell, so the whole table takes a single pass.
// Otherwise a line sums one dimension for one class.
type stumpVectors struct {
	worker *worker
	node   *node
	table  *[]int64
	byCell bool

	asked      int
	tableAfter int // so many stumps have been asked for
}

func (w *worker) newStumpVectors(v *node, table *[]int64) stumpVectors {
	m := w.relax.model
	byCell, passes := m.cells <= 2*m.problem.Classes*m.dims && m.cells <= mostTabledCells, m.dims+1
	if byCell {
		passes = 1
	}
	// A pass for all features takes about as long as one for each 32 of them.
	return stumpVectors{worker: w, node: v, table: table, byCell: byCell, tableAfter: passes * (2 + w.space.stride/32)}
}

// set sets the vector of the stump that tests f and predicts these classes, and returns the work
// that this took.
func (s *stumpVectors) set(vector []int64, f, left, right int) (work int64) {
	copy(vector, s.worker.relax.model.splitVector(s.node.number, s.worker.space.features[f]))
	pass := int64(len(s.node.pieces) / 16)
	s.asked++
	switch {
	case s.asked <= s.tableAfter:
		s.addDirectly(vector, f, left, right)
		return 2 + pass
	case s.asked == s.tableAfter+1:
		s.makeTable()
		work = int64(s.tableAfter) * pass
	}
	if s.byCell {
		s.addByCell(vector, f, left, right)
	} else {
		s.addByDimension(vector, f, left, right)
	}
	return 2 + work
}

func (s *stumpVectors) makeTable() {
	if s.byCell {
		s.countCells()
	} else {
		s.sumDimensions()
	}
}

// mostTabledCells keeps a look-up by cell well below the cost of a pass over the rows.
const mostTabledCells = 16

func (s *stumpVectors) addDirectly(vector []int64, f, left, right int) {
	m, space, pieces := s.worker.relax.model, s.worker.space, s.node.pieces
	matrix, stride := space.matrix[f:], space.stride
	var zeros, ones int64
	for i, p := range pieces {
		word := matrix[int(p.word)*stride]
		zeros, ones = zeros+p.rows(^word), ones+p.rows(word)
		if i+1 == len(pieces) || pieces[i+1].cell != p.cell {
			addTimes(vector, m.rowVector(int(p.cell), left), zeros)
			addTimes(vector, m.rowVector(int(p.cell), right), ones)
			zeros, ones = 0, 0
		}
	}
}

// line returns a line of the table.
func (s *stumpVectors) line(i int) []int64 {
	length := s.worker.space.stride + 1
	return (*s.table)[i*length:][:length]
}

// fill sums some pieces into a line of the table. A row counts for weights[cell·step].
func (s *stumpVectors) fill(line []int64, pieces []piece, weights []int64, step int) {
	w, stride := s.worker, s.worker.space.stride
	w.narrowed, line[stride] = w.space.weigh(w.narrowed, pieces, weights, step)
	pairs.Sums(line[:stride], w.space.matrix, w.narrowed)
}

func (s *stumpVectors) countCells() {
	cells, rest := s.worker.relax.model.cells, s.node.pieces
	*s.table = resized(*s.table, cells*(s.worker.space.stride+1))
	for cell := range cells {
		n := 0
		for n < len(rest) && int(rest[n].cell) == cell {
			n++
		}
		s.fill(s.line(cell), rest[:n], []int64{1}, 0)
		rest = rest[n:]
	}
}

func (s *stumpVectors) addByCell(vector []int64, f, left, right int) {
	m := s.worker.relax.model
	for cell := range m.cells {
		line := s.line(cell)
		if zeros := line[len(line)-1] - line[f]; zeros != 0 {
			addTimes(vector, m.rowVector(cell, left), zeros)
		}
		if line[f] != 0 {
			addTimes(vector, m.rowVector(cell, right), line[f])
		}
	}
}

func (s *stumpVectors) sumDimensions() {
	m := s.worker.relax.model
	lines := m.problem.Classes * m.dims
	*s.table = resized(*s.table, lines*(s.worker.space.stride+1))
	for i := range lines {
		s.fill(s.line(i), s.node.pieces, m.vectors[i:], lines)
	}
}

func (s *stumpVectors) addByDimension(vector []int64, f, left, right int) {
	dims := len(vector)
	for j := range vector {
		zeros, ones := s.line(left*dims+j), s.line(right*dims+j)
		vector[j] += zeros[len(zeros)-1] - zeros[f] + ones[f]
	}
}

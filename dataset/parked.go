package dataset

import (
	"math"
	"math/bits"
	"slices"
)

// parked holds the numbers that a builder gave no entry: the whole ones past
// wholeEntries, and the plain ones that came after the index was full. Their rows
// share one entry that stands in for them.
type parked struct {
	// The numbers are in these three lists, one after the other. A list ends at the first
	// number that its type cannot hold.
	short   blockList[int16]
	long    blockList[int32]
	rest    blockList[float64]
	standIn int
}

// A blockList is a list in blocks, so that growing copies nothing.
type blockList[T int16 | int32 | float64] struct {
	full  [][]T
	last  []T
	count int
}

const parkedBlock = 2048

func (l *blockList[T]) add(v T) {
	if len(l.last) == parkedBlock { // the first block has grown from nothing, for the sake of wide tables
		l.full, l.last = append(l.full, l.last), make([]T, 0, parkedBlock)
	}
	l.last = append(l.last, v)
	l.count++
}

func (l *blockList[T]) at(i int) float64 {
	if block := uint(i) / parkedBlock; block < uint(len(l.full)) {
		return float64(l.full[block][uint(i)%parkedBlock])
	}
	return float64(l.last[uint(i)%parkedBlock])
}

// run returns n numbers from index i on, or nil unless they lie in one block.
func (l *blockList[T]) run(i, n int) []T {
	block, at := l.last, i%parkedBlock
	if i/parkedBlock < len(l.full) {
		block = l.full[i/parkedBlock]
	}
	if i+n > l.count || at+n > len(block) {
		return nil
	}
	return block[at : at+n]
}

// widen returns a range that holds the given one and the list.
func (l *blockList[T]) widen(lo, hi float64) (float64, float64) {
	for _, block := range append(slices.Clip(l.full), l.last) {
		if len(block) == 0 {
			continue
		}
		least, most := block[0], block[0]
		for _, v := range block {
			least, most = min(least, v), max(most, v)
		}
		lo, hi = min(lo, float64(least)), max(hi, float64(most))
	}
	return lo, hi
}

func (p *parked) count() int { return p.short.count + p.long.count + p.rest.count }

func (p *parked) add(v float64) {
	// A zero may have a sign, which only a float keeps.
	if v >= math.MinInt32 && v <= math.MaxInt32 && v == float64(int32(v)) && v != 0 {
		p.addWhole(int64(v))
		return
	}
	p.rest.add(v)
}

// addWhole adds a number other than 0 that a float64 holds exactly.
func (p *parked) addWhole(n int64) {
	switch {
	case p.long.count+p.rest.count == 0 && n == int64(int16(n)):
		p.short.add(int16(n))
	case p.rest.count == 0 && n == int64(int32(n)):
		p.long.add(int32(n))
	default:
		p.rest.add(float64(n))
	}
}

// extremes returns the least and the greatest number.
func (p *parked) extremes() (lo, hi float64) {
	if p.count() == 0 {
		return 0, 0
	}
	return p.rest.widen(p.long.widen(p.short.widen(math.Inf(1), math.Inf(-1))))
}

func (p *parked) at(i int) float64 {
	switch {
	case i < p.short.count:
		return p.short.at(i)
	case i < p.short.count+p.long.count:
		return p.long.at(i - p.short.count)
	}
	return p.rest.at(i - p.short.count - p.long.count)
}

func (p *parked) bytes() int64 {
	return 2*int64(p.short.count) + 4*int64(p.long.count) + 8*int64(p.rest.count)
}

// dictionary returns a list that has room for a column's own entries and then every
// parked number, and a function that finds those in it. The list is nil if it would be
// too long to be worth having.
func (p *parked) dictionary(own int) (values []float64, index func(float64) int) {
	if own >= indexedEntries { // only then may some be fractions
		return nil, nil
	}
	lo, hi := p.extremes()
	if hi-lo >= float64(min(p.count(), math.MaxUint16-own)) {
		return p.hashed(own)
	}
	values = make([]float64, own+int(hi-lo)+1) // the whole range, though some of it may have no row
	for i := own; i < len(values); i++ {
		values[i] = lo + float64(i-own)
	}
	return values, func(v float64) int { return own + int(v-lo) }
}

// hashed is dictionary for whole numbers that lie far apart.
func (p *parked) hashed(own int) (values []float64, index func(float64) int) {
	const golden = 0x9e3779b97f4a7c15 // Knuth's multiplicative hashing
	most := min(own+p.count(), indexedEntries)
	log := bits.Len(uint(4 * most))
	slots := make([]uint16, 1<<log) // 1 + an index into values
	find := func(v float64) int {
		i := int(uint64(int64(v)) * golden >> (64 - log))
		for slots[i] != 0 && values[slots[i]-1] != v {
			i = (i + 1) & (len(slots) - 1)
		}
		return i
	}
	values = make([]float64, own, most)
	for next := range p.count() {
		if i := find(p.at(next)); slots[i] == 0 {
			if len(values) == most {
				return nil, nil
			}
			values = append(values, p.at(next))
			slots[i] = uint16(len(values))
		}
	}
	return values, func(v float64) int { return int(slots[find(v)]) - 1 }
}

// recode returns c's codes with those of the parked numbers filled in. There are
// then so many entries.
func (c *Column) recode(entries int, index func(float64) int) *codes {
	in, out, p := c.codes, codesBelow(entries, c.rows), &c.parked
	// Most words hold nothing but the stand-in, and need not be taken apart.
	perWord, allParked, next := 64>>in.log, in.wordOf(p.standIn), 0
	for i, word := range in.words {
		from, to := i*perWord, min((i+1)*perWord, c.rows)
		if run := p.short.run(next, to-from); word == allParked && run != nil {
			for k, n := range run {
				out.set(from+k, index(float64(n)))
			}
			next += len(run)
			continue
		}
		for row := from; row < to; row++ {
			entry := in.at(row)
			if entry == p.standIn {
				entry = index(p.at(next))
				next++
			}
			out.set(row, entry)
		}
	}
	return out
}

// unparked returns a Category in which the parked numbers have entries.
func (c *Column) unparked() *Column {
	if c.parked.count() == 0 {
		return c
	}
	out := *c
	out.parked, out.text = parked{}, slices.Clip(c.text)
	values, index := c.parked.dictionary(len(c.text))
	if values == nil { // each gets an entry of its own
		values = make([]float64, len(c.text))
		index = func(v float64) int {
			values = append(values, v)
			return len(values) - 1
		}
		out.codes = c.recode(len(c.text)+c.parked.count(), index)
	} else {
		out.codes = c.recode(len(values), index)
	}
	for _, v := range values[len(c.text):] {
		out.text = append(out.text, formatNumber(v))
	}
	return &out
}

// settle puts the parked numbers of a Number or Date column in their place. If the
// distinct values are many, the column is left with one value a row.
func (c *Column) settle() {
	if c.parked.count() == 0 && len(c.text) <= indexedEntries {
		return
	}
	values, index := c.parked.dictionary(len(c.text))
	if values == nil {
		c.dropSpellings()
		return
	}
	standard := true
	for entry, s := range c.text {
		standard = standard && (s == "" || !c.missing(entry) && s == formatNumber(c.value[entry]))
	}
	c.codes = c.recode(len(values), index)
	copy(values, c.value)
	c.value, c.parked = values, parked{}
	if standard {
		c.text = nil
		return
	}
	c.text = slices.Clip(c.text)
	for _, v := range values[len(c.text):] {
		c.text = append(c.text, formatNumber(v))
	}
}

func (c *Column) dropSpellings() {
	dense := Column{value: make([]float64, c.rows)}
	for row, next := 0, 0; row < c.rows; row++ {
		entry := c.codes.at(row)
		if next < c.parked.count() && entry == c.parked.standIn {
			dense.value[row] = c.parked.at(next)
			next++
			continue
		}
		dense.value[row] = c.value[entry]
		if c.missing(entry) && c.blanks[entry]+c.text[entry] != "" {
			dense.blank(row, c.blanks[entry]+c.text[entry])
		}
	}
	c.value, c.blanks, c.codes, c.text, c.parked = dense.value, dense.blanks, nil, nil, parked{}
}

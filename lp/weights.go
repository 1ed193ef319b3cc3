package lp

import (
	"math"

	"github.com/flowtree/flowtree/lp/internal/sparse"
)

// A search returns again and again to bases that it has seen, and with their steepest-edge weights it needs
// about a quarter fewer iterations than with guesses. Computing them takes a solve for each row, and a
// Basis that carried them would be five times the size. So the solver remembers the weights of the bases
// that it has lately handed out. A weight only guides the choice of pivot, so a wrong one costs time alone.

const (
	// rememberedBases and rememberedWeights bound the memory: 8 bytes for each weight.
	rememberedBases   = 1 << 12
	rememberedWeights = 1 << 19
)

// unknownWeight stands for a weight until its variable is out of bounds, when it is computed.
// The update of the weights leaves it as it is.
var unknownWeight = math.Inf(1)

// weightMemory is a ring of weights, with a hash table of where those of each basis lie.
type weightMemory struct {
	ring    []namedWeight
	written int64 // weights put in the ring so far
	table   []weightRecord
}

type namedWeight struct {
	name   uint32
	weight float32
}

type weightRecord struct {
	key        uint64
	start, end int64
}

// rowIdentity names a row while others come and go.
type rowIdentity struct {
	serial uint32 // rises with the index, and is above the number of any variable
	hash   uint64 // of the coefficients, so a row that is removed and added again has the same
}

func mix(x uint64) uint64 {
	x = (x ^ x>>31) * 0x9e3779b97f4a7c15
	return (x ^ x>>29) * 0xbf58476d1ce4e5b9
}

func hashRow(row *sparse.Packed) uint64 {
	hash := uint64(0)
	for k, j := range row.Index {
		hash += mix(math.Float64bits(row.Value[k]) + uint64(j))
	}
	return hash
}

// basisKey hashes what the weights depend on: the basic columns and the rows that are not basic.
func (s *Simplex) basisKey() uint64 {
	key := uint64(1)
	for j := range s.vars[:s.n] {
		if s.vars[j].state == Basic {
			key += mix(uint64(j + 1))
		}
	}
	for i, row := range s.identities {
		if s.vars[s.n+i].state != Basic {
			key += row.hash
		}
	}
	return key
}

func (s *Simplex) nameOf(j int) uint32 {
	if j < s.n {
		return uint32(j)
	}
	return s.identities[j-s.n].serial
}

// rememberWeights stores the weights of the present basis.
func (s *Simplex) rememberWeights() {
	m := &s.memory
	if s.height() > rememberedWeights/4 {
		return
	}
	if m.table == nil {
		m.table = make([]weightRecord, rememberedBases)
	}
	key := s.basisKey()
	record := &m.table[key>>32%rememberedBases]
	if record.key == key && record.end == m.written && record.end-record.start == int64(s.height()) {
		return
	}
	*record = weightRecord{key: key, start: m.written}
	for j := range s.vars {
		if v := &s.vars[j]; v.state == Basic {
			entry := namedWeight{s.nameOf(j), float32(v.weight)}
			if len(m.ring) < rememberedWeights {
				m.ring = append(m.ring, entry)
			} else {
				m.ring[m.written%rememberedWeights] = entry
			}
			m.written++
		}
	}
	record.end = m.written
}

// recallWeights gives the basic variables the weights stored for the present basis, or else unknownWeight.
func (s *Simplex) recallWeights() {
	m := &s.memory
	var at, end int64
	if m.table != nil {
		key := s.basisKey()
		if record := m.table[key>>32%rememberedBases]; record.key == key && m.written-record.start <= rememberedWeights {
			at, end = record.start, record.end
		}
	}
	for j := range s.vars {
		v := &s.vars[j]
		if v.state != Basic {
			continue
		}
		name := s.nameOf(j)
		for at < end && m.ring[at%rememberedWeights].name < name {
			at++
		}
		if at < end && m.ring[at%rememberedWeights].name == name {
			v.weight = float64(m.ring[at%rememberedWeights].weight)
		} else {
			v.weight = unknownWeight
		}
	}
}

// weigh supplies an unknown weight. It computes so many that they add a bounded share to the work of the
// iterations, and takes the rest for 1.
func (s *Simplex) weigh(j int32) {
	const atFirst, perIteration = 64, 8
	if r := &s.run; r.weighings/perIteration < atFirst/perIteration+r.iterations && r.ctx.Err() == nil {
		r.weighings++
		s.solveLeaving(j)
	} else {
		s.vars[j].weight = 1
	}
}

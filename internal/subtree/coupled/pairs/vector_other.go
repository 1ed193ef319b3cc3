//go:build !amd64 || purego

package pairs

const vector = false

func sumsVector(out []int64, matrix []uint64, pieces []Piece) { sumsGo(out, matrix, pieces) }

func crossVector(t *Table, f, first int) { t.crossGo(f, first) }

func cutVector(t *Grid, f, first int) int64 { return t.cutGo(f, first) }

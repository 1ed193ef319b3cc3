package numeric

const (
	alpha       = 0
	smallFirst  = true
	openingGaps = 8
	laterGaps   = 2
	smallProof  = 1e9
)

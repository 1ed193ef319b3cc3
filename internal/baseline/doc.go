// Package baseline holds the two older formulations that the paper compares
// itself with, for binary features and on the same branch-and-bound: [OCT], by
// Bertsimas and Dunn, and [BinOCT], by Verwer and Zhang.
//
// Both start from the greedy tree, and have the solver's general cuts and heuristics
// but none of their own. Each is branched on in the way that suits it: OCT from the
// root down, as the flow formulation is, and BinOCT one variable at a time.
// They solve the plain problem alone, without rewards or rules.
//
// Their conventions differ from the flow formulation's. Only the nodes at full
// depth predict. In OCT a node without a test sends every row right; in BinOCT
// every node has a test. Both allow empty leaves. So a tree has several points,
// and a point's tree may have useless splits, which are removed from the result.
package baseline

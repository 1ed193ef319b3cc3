package dataset

var Between = shortestBetween

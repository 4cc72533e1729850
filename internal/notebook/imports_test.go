package notebook

// go mod tidy does not read notebooks. These imports keep in go.mod the modules
// that only notebooks need.
import _ "gonum.org/v1/gonum/optimize"

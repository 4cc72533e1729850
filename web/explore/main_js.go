package main

import (
	"context"
	"encoding/json"
	"syscall/js"

	"github.com/photoz-selfcal/photoz/pkg/photoz"
)

// main gives the worker a function from a query to the JSON of its view.
func main() {
	js.Global().Set("photozView", js.FuncOf(func(_ js.Value, args []js.Value) any {
		return string(photoz.Must(json.Marshal(newView(context.Background(), args[0].String()))))
	}))
	select {}
}

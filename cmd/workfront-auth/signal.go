package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"runtime/debug"
	"time"
)

// cleanUpTime is how long a command may take to end after a signal.
const cleanUpTime = 2 * time.Second

// supervise runs a command, and returns its exit status. After a signal it does not
// return, but dies of that signal. A shell stops its loop after Ctrl-C only if the
// command does so. A command that cleans up is first cancelled, and given time to end.
func supervise(cleansUp bool, command func(context.Context) int) int {
	// Go would end a crash with the status 2, which here means that nothing was sent.
	// It still does on Windows. So does Go 1.26 as a container's first process, after a
	// crash or a closed standard output.
	debug.SetTraceback("crash")
	forbidCoreFiles()

	signals := make(chan os.Signal, 1)
	for _, sig := range fatalSignals {
		if !signal.Ignored(sig) { // A signal that nohup has ignored must stay ignored.
			signal.Notify(signals, sig)
		}
	}
	ctx, cancel := context.WithCancelCause(context.Background())
	defer cancel(nil)
	done := make(chan int)
	go func() { done <- command(ctx) }()

	var status int
	select {
	case status = <-done:
		if signal.Stop(signals); len(signals) > 0 {
			dieOf(<-signals)
		}
	case sig := <-signals:
		if cleansUp {
			cancel(fmt.Errorf("a signal came (%v)", sig))
			select {
			case <-done:
			case <-time.After(cleanUpTime):
			}
		}
		dieOf(sig)
	}
	return status
}

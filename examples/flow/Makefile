# RTL, synthesis, vlsi-tct, a proof of equivalence and a timing check. Needs vlsi-tct, yosys and sta on PATH.
# Try `make PERIOD=0.9`, `make TCT_RESTRUCTURE=none` or `make TCT_FLAGS="--objective area"`.

export PERIOD ?= 0.8
VLSI_TCT ?= vlsi-tct
STA ?= sta
LIB_DIR ?= ../../libs
TOP := checksum

.PHONY: all clean
.DELETE_ON_ERROR:
all: build/equivalence.log build/opensta.log
	@grep -h -e 'successfully proven' -e '^OpenSTA:' $^
	@echo "The report is $(TCT_HTML)"

TCT_NETLIST := build/$(TOP).v
TCT_LIBS := $(LIB_DIR)/demo_rvt.lib $(LIB_DIR)/demo_lvt.lib
TCT_SDC := $(TOP).sdc
TCT_ENV := PERIOD
TCT_RESTRUCTURE ?= logic
TCT_FLAGS ?= --objective leakage --strict
TCT_DIR := build/sized
include $(shell $(VLSI_TCT) makefile)

# Synthesis uses the regular-Vt cells alone. Sizing brings in low-Vt cells where the clock needs them.
rvt := $(firstword $(TCT_LIBS))
$(TCT_NETLIST): $(TOP).v $(rvt)
	mkdir -p $(@D)
	yosys -q -p 'read_verilog $<; synth -flatten -top $(TOP); dfflibmap -liberty $(rvt); abc -liberty $(rvt)' \
	  -p 'splitnets; opt_clean -purge; write_verilog -noattr -noexpr $@'

# Each netlist is flattened to the logic that the libraries give its cells. Only the ports and the registers
# keep their names, by which Yosys pairs the two netlists. Its solver needs asynchronous resets made synchronous.
as_logic = $(foreach lib,$(TCT_LIBS),read_liberty -ignore_miss_func $(lib);) read_verilog $1; \
  hierarchy -top $(TOP); flatten; rename -hide w:* t:$$_DFF* %co1:+[Q] %d; rename $(TOP) $2; design -stash $2
build/equivalence.log: $(TCT_NETLIST) $(TCT_SIZED)
	yosys -q -l $@ -p '$(call as_logic,$(TCT_NETLIST),before)' -p '$(call as_logic,$(TCT_SIZED),after)' \
	  -p 'design -copy-from before before; design -copy-from after after; async2sync; opt_clean -purge' \
	  -p 'equiv_make before after both; hierarchy -top both; equiv_simple; equiv_induct; equiv_status -assert'

# OpenSTA exits with 0 whatever happens, so its log decides.
build/opensta.log: check.tcl $(TCT_SIZED)
	LIBS='$(TCT_LIBS)' NETLIST=$(TCT_SIZED) TOP=$(TOP) SDC=$(TCT_SDC) $(STA) -no_splash -no_init -exit $< > $@ 2>&1
	@if grep '^Error' $@ || ! grep -q '^OpenSTA: timing met' $@; then tail -1 $@; exit 1; fi

clean:
	rm -rf build

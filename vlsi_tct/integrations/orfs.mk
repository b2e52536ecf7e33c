# Runs vlsi-tct inside the steps of OpenROAD-flow-scripts. Make must read this after that flow's Makefile:
#
#   make -f Makefile -f "$(vlsi-tct makefile --orfs)" DESIGN_CONFIG=designs/nangate45/gcd/config.mk
#
#   TCT_STAGES        any of: synth, after synthesis; place, after detailed placement; cts and grt, in place of the
#                     flow's timing repair after the clock tree and after global routing
#   TCT_RESTRUCTURE   none, buffers or logic; 0 and 1 stand for none and logic. By default none at synth, else logic
#   TCT_FLAGS         further flags for `vlsi-tct optimize`; TCT_FLAGS_cts and the like are for one stage
#   TCT_ENV           the names of further variables to pass on, which count as settings
#   TCT_DIR           for the files that are exchanged with OpenROAD; the reports go to TCT_REPORT_DIR

ifndef RESULTS_DIR
  $(error RESULTS_DIR is not set: read this file after the flow's Makefile, and not from config.mk)
endif

ifneq ($(origin tct_home),file)
tct_home := $(abspath $(dir $(lastword $(MAKEFILE_LIST))))

VLSI_TCT ?= vlsi-tct
TCT_STAGES ?= cts grt
TCT_DIR ?= $(RESULTS_DIR)/vlsi-tct
TCT_REPORT_DIR ?= $(REPORTS_DIR)

tct_stages := synth place cts grt
$(foreach stage,$(filter-out $(tct_stages),$(TCT_STAGES)),\
  $(error TCT_STAGES has $(stage), which is not one of: $(tct_stages)))
$(if $(filter-out 0 1 none buffers logic,$(TCT_RESTRUCTURE)),$(error TCT_RESTRUCTURE must be none, buffers or logic))

# The flow runs each step, and builds each block, in a new make. That must read this file too.
override FILE_MAKEFILE += --file=$(tct_home)/orfs.mk

# For each stage: the flow's step, its hook, the goal that cleans it, and the start of our reports' names.
# OpenROAD's own synthesis has no hook, so there the stage runs before the floorplan is made.
ifeq ($(strip $(SYNTH_USE_SYN)),1)
  tct_synth := 2_1_floorplan PRE_FLOORPLAN_TCL clean_floorplan vlsi-tct
else
  tct_synth := 1_synth POST_SYNTH_TCL clean_synth vlsi-tct
endif
tct_place := 3_5_place_dp POST_DETAIL_PLACE_TCL clean_place 3_vlsi-tct
tct_cts := 4_1_cts PRE_CTS_TCL clean_cts 4_vlsi-tct
tct_grt := 5_1_grt PRE_GLOBAL_ROUTE_TCL clean_route 5_vlsi-tct

tct_quote = '$(subst ','\'',$1)'
tct_restructure = $(or $(patsubst 0,none,$(patsubst 1,logic,$(strip $(TCT_RESTRUCTURE)))),\
  $(if $(filter synth,$1),none,logic))
tct_flags = $(strip --restructure $(call tct_restructure,$1) $(TCT_FLAGS) $(TCT_FLAGS_$1))
tct_settings = $(strip $(if $(filter $1,$(TCT_STAGES)),$(VLSI_TCT) $(call tct_flags,$1) \
  $(foreach name,$(TCT_ENV) SETUP_SLACK_MARGIN HOLD_SLACK_MARGIN,$(name)=$($(name))),off))

# $1 is a stage that runs, $2 its hook, $3 the goals that run its step, and $4 the start of its reports' names.
# Only those goals see our hook, so no other make inherits it. It sources the user's, which it finds in TCT_HOOK_$1.
define tct_run_stage
$3: export TCT_HOOK_$1 := $$($2)
$3: export override $2 := $(tct_home)/orfs/$1.tcl
$3: export TCT_WORDS_$1 := $$(call tct_flags,$1)
$3: export TCT_REPORTS_$1 := $$(TCT_REPORT_DIR)/$4
$3: export TCT_ALL_STAGES := $$(TCT_STAGES)
$3: export TCT_FOLDER := $$(TCT_DIR)
$3: export TCT_PROGRAM := $$(VLSI_TCT)
$3: export TCT_SETUP_MARGIN := $$(SETUP_SLACK_MARGIN)
$3: export TCT_HOLD_MARGIN := $$(HOLD_SLACK_MARGIN)
endef

# $1 is any stage, $2 its step, $3 the goal that cleans it, and $4 as above. A file holds the stage's settings, and the
# step is run again when they change. A stage that has never run has no such file.
define tct_track_stage
ifneq ($$(filter $1,$$(TCT_STAGES))$$(wildcard $$(TCT_DIR)/$1.settings),)
$$(RESULTS_DIR)/$2.odb: $$(TCT_DIR)/$1.settings
$$(TCT_DIR)/$1.settings: $$(if $$(filter $1,$$(TCT_STAGES)),$(tct_home)/orfs.mk)
	@mkdir -p $$(@D) && printf '%s\n' $$(call tct_quote,$$(call tct_settings,$1)) > $$@
ifneq ($$(call tct_settings,$1),$$(shell cat $$(TCT_DIR)/$1.settings 2>/dev/null))
$$(TCT_DIR)/$1.settings: vlsi-tct-due
endif
endif
.PHONY: vlsi-tct-clean-$1
$3 vlsi-tct-clean: vlsi-tct-clean-$1
vlsi-tct-clean-$1:
	rm -rf $$(TCT_DIR)/$1 $$(TCT_DIR)/$1.settings $$(TCT_REPORT_DIR)/$4.*
	@rmdir $$(TCT_DIR) 2>/dev/null || true
endef

.PHONY: vlsi-tct-due vlsi-tct-clean
ifneq ($(strip $(TCT_ENV)),)
  export $(TCT_ENV)
endif

# Two goals run several steps in one OpenROAD.
$(foreach stage,$(sort $(TCT_STAGES)),$(eval $(call tct_run_stage,$(stage),$(word 2,$(tct_$(stage))),\
  do-$(word 1,$(tct_$(stage))) do-1_3_floorplan_to_place run,$(word 4,$(tct_$(stage))))))
$(foreach stage,$(tct_stages),$(eval $(call tct_track_stage,$(stage),$(word 1,$(tct_$(stage))),\
  $(word 3,$(tct_$(stage))),$(word 4,$(tct_$(stage))))))
endif

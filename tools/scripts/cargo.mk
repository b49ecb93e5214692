# What the Makefiles that install a crate share. Each sets PACKAGE first.

CARGO ?= cargo
PROFILE ?= release
CARGO_TARGET_DIR ?= ../target
BUILT = $(CARGO_TARGET_DIR)/$(CARGO_BUILD_TARGET)/$(patsubst dev,debug,$(PROFILE))

.PHONY: all build install uninstall
all: build

# sudo's path has no cargo, so `make && sudo make install` installs what was built before.
build:
ifeq ($(and $(SUDO_USER),$(if $(shell command -v $(CARGO)),,without cargo)),)
	$(CARGO) build --locked --profile $(PROFILE) --package $(PACKAGE) --target-dir $(CARGO_TARGET_DIR)
endif

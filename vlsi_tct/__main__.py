from vlsi_tct.cli import main

raise SystemExit(main())

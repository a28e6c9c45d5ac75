# A GitHub Actions job. The project renders into renders/, and keeps its golden images in golden/.
name: golden images
on: [push, pull_request]
jobs:
  golden:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - name: Install
        run: pip install ./tools/scalespace # Wherever the project keeps its copy, or a git+https address.
      - name: Render
        run: scalespace blur images/ -s 2 -o renders/ # Stands for the project's own renderer.
      - name: Check
        run: >
          scalespace compare renders/ golden/ --perceptual
          --html report/index.html --junit report/junit.xml --markdown "$GITHUB_STEP_SUMMARY"
      - uses: actions/upload-artifact@v4
        if: failure()
        with:
          name: golden-report
          # With the images, the report's links work, and its commands do once this is unpacked in a checkout.
          path: |
            report/
            renders/
            golden/

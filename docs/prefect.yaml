# A nightly run on a work pool. Put your own folder in place of /srv/ratings, and your pool in place of ratings.
name: windrate

# windrate is installed where the worker runs, so there is no code to fetch.
pull:
  - prefect.deployments.steps.set_working_directory:
      directory: /srv/ratings

deployments:
  - name: nightly
    entrypoint: flows.schedule.scheduled_run
    work_pool:
      name: ratings
    schedules:
      - cron: "0 2 * * *"
        timezone: America/Denver
    # Set no concurrency_limit. A server that is killed during a run never frees its slot, and every later run would
    # be cancelled in silence. The warehouse has a lock of its own.
    parameters:
      directory: /srv/ratings
      paths: [inbox]
      warehouse: windrate-data
      keep: true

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
    # A run that comes due while another is going is dropped, so missed nights do not queue up.
    concurrency_limit:
      limit: 1
      collision_strategy: CANCEL_NEW
    parameters:
      directory: /srv/ratings
      paths: [inbox]
      warehouse: windrate-data
      keep: true

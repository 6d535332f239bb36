/** assets/python/describe_celery_app.py */
export const CELERY_SCRIPT: string;
